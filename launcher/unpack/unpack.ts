import { fs, workingFolder } from '../base/fs.ts';
import { isMainThread, warn } from '../base/report.ts';
import { BARE_GROUND, type Ground, type NodeWriter } from '../tree/ground.ts';
import { absolutePath, findPacked, locate, type Mount, mountAt, mountOf, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled, isNode, type LinkNode, nodeOf, type TreeNode } from '../tree/tree.ts';
import { claimed, restoreRegularly } from './claim.ts';
import { type Extent, Memory, Unpacking } from './extents.ts';
import { withStore } from './store.ts';
import { watchForStrays } from './strays.ts';

const memories = { store: new Memory(), ground: new Memory() };

/** Unpacks to the paths that the app sees, or with `BARE_GROUND` to those in the cache. */
function unpackOnto(ground: Ground, mount: Mount, unpack: (unpacking: Unpacking) => void): NodeWriter {
  const [memory, root] = ground.takesWrites ? [memories.ground, mount.path] : [memories.store, mount.store];
  return withStore(mount, (store) => {
    const writer = ground.writer((node) => store.write(node));
    const unpacking = new Unpacking(mount, writer, memory);
    unpack(unpacking);
    if (!writer.missed.files && !writer.missed.packages) unpacking.remember(root);
    return writer;
  });
}

const intoStore = (mount: Mount, unpack: (unpacking: Unpacking) => void): unknown =>
  unpackOnto(BARE_GROUND, mount, unpack);

/**
 * Makes a packed path real; other paths are left alone. Returns the path at which the system finds it: the same one,
 * or one in the cache where the home cannot take it.
 */
export function unpackPath(file: string, extent: Extent): string {
  const links: LinkNode[] = [];
  const found = findPacked(file, links);
  if (!found) return file;
  const node = nodeOf(found);
  const mount = mountOf(node);
  const unpack = (unpacking: Unpacking): void => unpacking.found(found, links, extent);
  const ground = mount.ground.spell(file) ? mount.ground : BARE_GROUND;
  if (ground.takesWrites && found.kind === 'miss' && ground.isSealed(found)) return file;

  const { missed } = unpackOnto(ground, mount, unpack);
  const isMissed = missed.files || (missed.packages && [node, ...links].some(isInstalled));
  if (!isMissed || found.kind === 'miss' || (node.kind === 'file' && locate(file) !== node)) return file;
  intoStore(mount, unpack);
  // A program that is reached through a link may go by the link's name.
  const lastLink = locate(file, false);
  return absolutePath(lastLink?.kind === 'link' ? lastLink : node, mount.store);
}

/** An addon always runs from the cache, where a release that replaces this one leaves it alone. Returns its path there. */
export function unpackAddon(file: string): string {
  const links: LinkNode[] = [];
  const found = findPacked(file, links)!;
  const mount = mountOf(nodeOf(found));
  const unpack = (unpacking: Unpacking): void => unpacking.found(found, links, 'package');
  intoStore(mount, unpack);
  if (!mount.ground.takesWrites || !isNode(found)) return file;
  // It may be handed the paths of its neighbours.
  unpackOnto(mount.ground, mount, unpack);
  return absolutePath(found, mount.store);
}

const warned = new WeakSet<Mount>();

/** What `requiresUnpack` matched. Asked again, it looks only whether that is still there. */
export function unpackRequired(mount: Mount): void {
  const { index } = mount.archive;
  if (memories.store.isIntact(mount) || warned.has(mount)) return;
  let folders: TreeNode[] = [];
  const unpack = (unpacking: Unpacking): void => {
    for (const relative of index.unpack) unpacking.path(relative, index.at(relative) ? 'package' : 'contents');
    folders = [...unpacking.folders];
  };
  const writer = unpackOnto(mount.ground, mount, unpack);
  // A package that was found intact has not been walked, so then nothing is known of its folders.
  if (!index.unpack.some((relative) => index.at(relative))) memories.store.note(mount, folders, mount.path);
  if (!writer.isAtFault()) return;
  warned.add(mount);
  const message = `what requiresUnpack names cannot be put into the home ${mount.path}`;
  const remedy = 'Set BOOTPACK_HOME to a folder that this user can write to, or to "false" to run from the cache.';
  warn('BOOTPACK_READ_ONLY_HOME', message, remedy);
}

/** Into the cache: whole units, and single nodes. */
export function unpackAhead(mount: Mount, units: DirectoryNode[], nodes: TreeNode[]): void {
  intoStore(mount, (unpacking) => {
    for (const unit of units) unpacking.found(unit, [], 'package');
    for (const node of nodes) unpacking.found(node, [], 'itself');
  });
}

export function unpackEverything(mount: Mount): void {
  intoStore(mount, (unpacking) => unpacking.found(mount.root, [], 'contents'));
  watchForStrays(mount, true);
}

/** A working directory that was removed stays so for the system, even when its path is made again. */
function restoreWorkingFolder(): void {
  const folder = workingFolder() ?? '';
  const mount = mountAt(folder);
  if (!mount || mount.ground.spell(folder) || !isMainThread()) return;
  const [held, named] = onDisk(() => ['.', folder].map((file) => fs.statSync(file, { throwIfNoEntry: false })));
  if (!named || held?.ino !== named.ino || held.nlink === 0) process.chdir(folder);
}

/** Brings back what a cleaner has taken and what nothing would ask for again. */
export function restoreUnpacked(): void {
  for (const mount of claimed) if (mount.archive.index.unpack.length > 0) unpackRequired(mount);
  restoreWorkingFolder();
}

restoreRegularly(restoreUnpacked);
