import path from 'node:path';
import { isSystemError, unless } from '../base/errors.ts';
import { comparable } from '../base/paths.ts';
import { inListingOrder } from '../fs/reading/stats.ts';
import { readEntries } from '../node/files/directories.ts';
import { type Call, type Entry, entryTypeOf, systemError } from '../node/files/shapes.ts';
import { absolutePath, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled } from '../tree/tree.ts';
import type { Home } from './home.ts';

function entriesOnDisk(home: Home, folder: DirectoryNode): Entry[] {
  const file = absolutePath(folder);
  if (home.isShutOut(folder)) return [];
  const isHidden = (name: string): boolean =>
    isInstalled(folder) && home.hides({ kind: 'miss', code: 'ENOENT', at: folder, rest: [name] });
  const entries = unless(['ENOENT'], () => onDisk(() => readEntries(file))) ?? [];
  return entries.filter(([name]) => !home.isUnlisted(file + path.sep + name) && !isHidden(name));
}

/** The names in a packed folder and in the same folder on disk. */
export function mergedEntries(home: Home, folder: DirectoryNode): Entry[] {
  const entries = new Map(entriesOnDisk(home, folder));
  const onDiskAs = new Map([...entries.keys()].map((name) => [comparable(name), name]));
  for (const [packedName, node] of home.mount.list(folder)) {
    const name = onDiskAs.get(comparable(packedName)) ?? packedName;
    const isPacked = entries.has(name) ? home.isFixed(node) : home.answerFor(node) === node;
    if (isPacked) entries.set(name, entryTypeOf(node.kind));
  }
  return inListingOrder([...entries]);
}

/** The same, with a failure reported as that of a call. */
export function listMerged(home: Home, folder: DirectoryNode, call: Call): Entry[] {
  try {
    return mergedEntries(home, folder);
  } catch (error) {
    throw isSystemError(error) ? systemError(error.code, call) : error;
  }
}
