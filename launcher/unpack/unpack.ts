import { attempt, BootPackError } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { fs } from '../base/fs.ts';
import { warn } from '../base/report.ts';
import { HomeWriter } from '../home/copies/writer.ts';
import { appHome, homeOf } from '../home/of.ts';
import { absolutePath, locate, type Mount, mountAt, mountOf, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled, isNode, type LinkNode, type Miss, type TreeNode } from '../tree/tree.ts';
import { claimed, restoreRegularly } from './claim.ts';
import { type Extent, Memory, Unpacking } from './extents.ts';
import { withStore } from './store.ts';

const memories = { store: new Memory(), home: new Memory() };

function intoStore(mount: Mount, unpack: (unpacking: Unpacking) => void): void {
  withStore(mount, (writer) => {
    const unpacking = new Unpacking(mount, writer, memories.store);
    unpack(unpacking);
    unpacking.remember(mount.store);
  });
}

/** Returns what could not be made real at its path in the home. */
function intoHome(mount: Mount, unpack: (unpacking: Unpacking) => void): HomeWriter['missed'] {
  return withStore(mount, (store) => {
    const writer = new HomeWriter(homeOf(mount)!, (node) => store.write(node));
    const unpacking = new Unpacking(mount, writer, memories.home);
    unpack(unpacking);
    if (!writer.missed.files && !writer.missed.packages) unpacking.remember(mount.path);
    return writer.missed;
  });
}

/** What the archive has at a path, even where the disk of a home has something too. */
export const findPacked = (file: unknown, links?: LinkNode[]): TreeNode | Miss | undefined =>
  appHome()?.spell(file) ? appHome()!.packedAt(file, links) : locate(file, true, links);

/**
 * Makes a packed path real; other paths are left alone. Returns the path at which the system finds it: the same one,
 * or one in the cache where the home cannot take it.
 */
export function unpackPath(file: string, extent: Extent): string {
  const links: LinkNode[] = [];
  const found = findPacked(file, links);
  if (!found) return file;
  const node = found.kind === 'miss' ? found.at : found;
  const mount = mountOf(node);
  const unpack = (unpacking: Unpacking): void => unpacking.found(found, links, extent);
  const home = mount.overlay?.spell(file) ? homeOf(mount) : undefined;
  if (!home) return (intoStore(mount, unpack), file);
  if (found.kind === 'miss' && home.hides(found)) return file;

  const missed = intoHome(mount, unpack);
  const isMissed = missed.files || (missed.packages && [node, ...links].some(isInstalled));
  if (!isMissed || found.kind === 'miss' || (node.kind === 'file' && home.answerFor(node) !== node)) return file;
  intoStore(mount, unpack);
  // A program that is reached through a link may go by the link's name.
  const lastLink = locate(file, false);
  return absolutePath(lastLink?.kind === 'link' ? lastLink : node, mount.store);
}

/** An addon always runs from the cache, where a release that replaces this one leaves it alone. Returns its path there. */
export function unpackAddon(file: string): string {
  const links: LinkNode[] = [];
  const found = findPacked(file, links)!;
  const mount = mountOf(found.kind === 'miss' ? found.at : found);
  const unpack = (unpacking: Unpacking): void => unpacking.found(found, links, 'package');
  intoStore(mount, unpack);
  if (!mount.overlay || !isNode(found)) return file;
  // It may be handed the paths of its neighbours.
  intoHome(mount, unpack);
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
  const missed = mount.overlay ? intoHome(mount, unpack) : void intoStore(mount, unpack);
  // A package that was found intact has not been walked, so then nothing is known of its folders.
  if (!index.unpack.some((relative) => index.at(relative))) {
    memories.store.note(
      mount,
      folders.map((folder) => absolutePath(folder)),
    );
  }
  if (!missed?.files && (!missed?.packages || homeOf(mount)!.holds)) return;
  warned.add(mount);
  const message = `what requiresUnpack names cannot be put into the home ${mount.path}`;
  const remedy = 'Set BOOTPACK_HOME to a folder that this user can write to, or to "false" to run from the cache.';
  warn(new BootPackError('BOOTPACK_READ_ONLY_HOME', message, remedy));
}

/** Into the cache: whole units, and single nodes. */
export function unpackAhead(mount: Mount, units: DirectoryNode[], nodes: TreeNode[]): void {
  const unpack = (unpacking: Unpacking): void => {
    for (const unit of units) unpacking.found(unit, [], 'package');
    for (const node of nodes) unpacking.found(node, [], 'itself');
  };
  intoStore(mount, unpack);
}

export function unpackEverything(mount: Mount): void {
  intoStore(mount, (unpacking) => unpacking.found(mount.root, [], 'contents'));
}

/** A working directory that was removed stays so for the system, even when its path is made again. */
function restoreWorkingFolder(): void {
  const folder = attempt(process.cwd);
  const mount = folder ? mountAt(folder) : undefined;
  if (!mount || mount.overlay?.spell(folder) || !isMainThread()) return;
  const [held, named] = onDisk(() => ['.', folder!].map((file) => fs.statSync(file, { throwIfNoEntry: false })));
  if (!named || held?.ino !== named.ino || held.nlink === 0) process.chdir(folder!);
}

/** Brings back what a cleaner has taken and what nothing would ask for again. */
export function restoreUnpacked(): void {
  for (const mount of claimed) if (mount.archive.index.unpack.length > 0) unpackRequired(mount);
  restoreWorkingFolder();
}

restoreRegularly(restoreUnpacked);
