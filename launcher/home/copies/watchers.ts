import path from 'node:path';
import type { Change, Watch } from '../../node/files/watchers.ts';
import { absolutePath, existsOnDisk, locate } from '../../tree/mounts.ts';
import { folderOf, isNode } from '../../tree/tree.ts';
import type { Home } from '../home.ts';
import { makeFolders } from './copies.ts';

/** What a watcher has to watch on disk, to see a path of the home being written. Undefined if it never will be. */
export function watchInHome(home: Home, given: unknown, polls: boolean): Watch | undefined {
  // Made later, they would show as changes.
  makeFolders(home);
  const node = locate(given);
  if (!isNode(node)) return { path: home.route(given, true) };
  const file = absolutePath(node);
  const folder = folderOf(node);
  if (node.kind !== 'file' || home.isFixed(node) || !existsOnDisk(absolutePath(folder))) return undefined;
  const filter = (change: Change): Change | undefined => {
    const [failure, , name] = change;
    if (polls) return failure < 0 && isNode(locate(file)) ? undefined : change;
    if (failure < 0) return change;
    if (String(name) !== path.basename(file) || locate(file) === node) return undefined;
    // To the app the file was there all along, so its arrival on disk is a change.
    return [failure, existsOnDisk(file) ? 'change' : 'rename', name];
  };
  return { path: polls ? file : absolutePath(folder), filter };
}
