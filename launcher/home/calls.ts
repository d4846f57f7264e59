// Lies around the functions that serve the tree, and readies the disk for whatever a call in the home needs of it.
import { fs } from '../base/fs.ts';
import { below } from '../base/paths.ts';
import { isWriting } from '../fs/descriptors.ts';
import { CHANGES, TRANSFERS } from '../fs/paths.ts';
import { type FileCall, interceptFileCalls } from '../node/files/calls.ts';
import { interceptSocketBinding } from '../node/files/extras.ts';
import { interceptKindLookups } from '../node/modules/loader-view.ts';
import { isRemembered, watchReads } from '../tree/lookups.ts';
import { absolutePath, existsOnDisk, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled } from '../tree/tree.ts';
import { reportOverruled } from './copies/overruled.ts';
import { prepareSocket, prepareWrite, type Way } from './copies/writes.ts';
import type { Home } from './home.ts';
import { listMerged } from './listings.ts';

const parentOf = (name: string): string => name.slice(0, Math.max(0, name.lastIndexOf('/')));

function routed(home: Home, call: FileCall): unknown {
  if (!isRemembered(call.path)) call.path = home.route(call.path, call.followsLink);
  return call.proceed();
}

/** `onwards` is for a call that writes nothing in the home, and for every other once the disk is ready. */
function write(home: Home, call: FileCall, onwards: () => unknown): unknown {
  if (!home.spell(call.path) && !home.spell(call.dest)) return onwards();
  let way: Way;
  try {
    way = prepareWrite(home, call.operation, call, call.shown);
  } catch (error) {
    return call.answer(() => {
      throw error;
    });
  }
  if (way === 'done') return call.answer(() => undefined);
  return way === 'disk' ? onDisk(onwards) : onwards();
}

/** The packed folder whose listing is to be merged with the disk's. */
function mergedFolder(home: Home, file: unknown): DirectoryNode | undefined {
  const found = home.packedAt(file);
  if (found?.kind !== 'directory' || (isInstalled(found) && !home.opensPackages)) return undefined;
  return home.isRemoved(found) ? undefined : found;
}

/** Looks on disk for each piece of packed code that is read. Most folders are not there, and cost one look in all. */
function watchForOverruledCode(home: Home): void {
  const folders = new Map([['', true]]);
  const isThere = (folder: string): boolean => {
    if (!folders.has(folder)) folders.set(folder, isThere(parentOf(folder)) && existsOnDisk(below(home.root, folder)));
    return folders.get(folder)!;
  };
  watchReads((node) => {
    if (node.tree !== home.mount || !isThere(parentOf(node.path)) || !home.isCode(node)) return;
    if (existsOnDisk(absolutePath(node))) reportOverruled(home, node.path);
  });
}

export function serveHome(home: Home): void {
  if (home.holds !== 'project') watchForOverruledCode(home);
  interceptFileCalls(['stat', 'lstat', 'exists', 'readlink', 'realpath', 'statfs'], (call) => routed(home, call));
  interceptFileCalls(['open', 'readText', 'access'], (call) => {
    const changes = call.opens ? isWriting(call.flags) : call.flags & fs.constants.W_OK;
    return changes ? write(home, call, () => routed(home, call)) : routed(home, call);
  });
  interceptFileCalls([...CHANGES, ...TRANSFERS], (call) =>
    write(home, call, () => (call.operation === 'copyfile' ? routed(home, call) : call.proceed())),
  );
  interceptFileCalls(['scandir', 'opendir'], (call) => {
    const folder = mergedFolder(home, call.path);
    return folder ? call.answer(() => listMerged(home, folder, call.shown)) : routed(home, call);
  });
  interceptKindLookups((file, next) => next(isRemembered(file) ? file : home.route(file, true)));
  interceptSocketBinding((socket) => (home.spell(socket) ? prepareSocket(home, socket) : socket));
}
