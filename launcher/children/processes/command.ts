import path from 'node:path';
import { comparable, isWindows } from '../../base/paths.ts';

/** Its fields are rewritten where a file turns out to be real under another path. */
export interface Command {
  file: string;
  /** Without argv[0]. */
  args: string[];
  /** Absolute. */
  cwd: string;
  /** Whether the caller chose the working directory. */
  hasOwnCwd: boolean;
  env: [name: string, value: string][];
}

/** Whether one of some words would run the program with this file name. */
export function isCalledBy(name: string, words: string[]): boolean {
  const stem = isWindows ? name.replace(/\.(cmd|bat|exe|com|ps1)$/i, '') : name;
  return words.some((word) => [name, stem].map(comparable).includes(comparable(word)));
}

export const isNodeCommand = (file: string): boolean =>
  file === process.execPath || /^node(js|\.exe)?$/.test(comparable(path.basename(file)));
