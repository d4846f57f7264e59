import { encodeName } from '../node/call-forms.ts';
import { systemError } from './errors.ts';
import { DIRENT_TYPES } from './stats.ts';
import { codeOf } from '../base/errors.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import { binding, type Internal } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { absolutePath, onDisk } from '../tree/mounts.ts';
import { byName, type DirectoryNode } from '../tree/tree.ts';
import type { Home } from '../home/home.ts';
import path from 'node:path';

type Entry = [name: string, type: number];

function entriesOnDisk(home: Home, folder: DirectoryNode): Entry[] {
  const file = absolutePath(folder);
  if (home.isOutdated(folder)) return [];
  try {
    const [names, types]: [string[], number[]] = onDisk(() => binding('fs').readdir(file, 'utf8', true)) ?? [[], []];
    // The project had neither.
    const isOurs = (name: string): boolean =>
      name === RECORDS_FOLDER || file + path.sep + name === home.mount.archive.file;
    return names.map((name, i): Entry => [name, types[i]]).filter(([name]) => !isOurs(name));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return [];
    throw error;
  }
}

/** The names in a packed folder and in the same folder on disk. */
export function mergedEntries(home: Home, folder: DirectoryNode): Entry[] {
  const entries = new Map(entriesOnDisk(home, folder));
  for (const [name, node] of home.mount.list(folder)) {
    const isPacked = entries.has(name) ? home.isFixed(node) : home.answerFor(node) === node;
    if (isPacked) entries.set(name, DIRENT_TYPES[node.kind]);
  }
  return [...entries].sort(byName);
}

/** Answers one of the binding's calls that list a folder. */
export function list(
  home: Home,
  folder: DirectoryNode,
  call: string,
  [file, encoding, withTypes]: Internal[],
): unknown {
  if (call === 'readdirRecursive') return part('directories').readRecursively(file, encoding, withTypes);
  let entries: Entry[];
  try {
    entries = mergedEntries(home, folder);
  } catch (error) {
    const syscall = call === 'readdir' ? 'scandir' : 'opendir';
    throw (error as NodeJS.ErrnoException).syscall ? systemError(codeOf(error)!, { syscall, path: file }) : error;
  }
  if (call !== 'readdir') return part('directories').handleOf(entries);
  const names = entries.map(([name]) => encodeName(name, encoding));
  return withTypes ? [names, entries.map(([, type]) => type)] : names;
}
