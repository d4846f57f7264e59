import path from 'node:path';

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

export const isNodeCommand = (file: string): boolean =>
  file === process.execPath || /^node(js|\.exe)?$/.test(path.basename(file));
