// Puts packed folders, links and files into a home.
import path from 'node:path';
import { READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { canBeReal, ensureFolder, leadsTo, makeLink } from '../../base/making.ts';
import { withLock } from '../../cache/leases.ts';
import { absolutePath, existsOnDisk, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { leadsToFolder, standInsFor } from '../../tree/stand-ins.ts';
import { type FileNode, isInstalled, type LinkNode, type TreeNode } from '../../tree/tree.ts';
import type { Home } from '../home.ts';
import { isAmong, WHOLE } from '../names.ts';
import { clearWayFor } from './databases.ts';
import { draftIn, writeCopy } from './drafts.ts';
import { dropClaim, isOthersCopy, notePlaced, type Placed } from './ledgers.ts';
import { printOf } from './prints.ts';
import { holdRelease } from './records.ts';

export const isSeed = ({ mount }: Home, name: string): boolean => isAmong(name, mount.archive.manifest.seeds);

/** The ledger's line for nodes that are placed together. A seed has none, as it is the app's from the start. */
export function linesFor(home: Home, nodes: TreeNode[]): Placed[] {
  const [{ path: name, kind }] = nodes;
  const isData = kind === 'file' && !home.isFixed(nodes[0]);
  if (isData && isSeed(home, name)) return [];
  const isLasting = isData && isAmong(name, home.mount.archive.manifest.lasting);
  const use = home.databases.has(name) ? 'database' : isLasting ? 'lasting' : undefined;
  return [{ prints: Object.fromEntries(nodes.map((node) => [node.path, printOf(node)])), use }];
}

/** A read-only home can have a writable volume below it, where no lock is to be had. */
function withLockIfAny(home: Home, action: () => void): void {
  const canLock = succeeds(READ_ONLY, () => {
    ensureFolder(home.records);
    fs.accessSync(home.records, fs.constants.W_OK);
  });
  if (canLock) withLock(home.records, action);
  else action();
}

/** Its main file comes last, and none of the others is placed once that one is there. */
function copyDatabase(home: Home, names: string[]): void {
  const nodes = names.map((name) => home.mount.find(name) as FileNode);
  const [main, ...others] = nodes;
  const isMissing = (): boolean => statOnDisk(absolutePath(main)) === undefined && !home.isRemoved(main);
  holdRelease(home);
  if (!isMissing()) return;
  withLockIfAny(home, () => {
    if (!isMissing()) return;
    unless(READ_ONLY, () => notePlaced(home, linesFor(home, nodes)));
    for (const name of names) dropClaim(home.root, name);
    clearWayFor(home, nodes);
    for (const node of [...others, main]) writeCopy(home, node, true);
  });
}

/** A copy without a record would hide every later release's file, so only the app's own change is worth making one. */
function copyFile(home: Home, node: FileNode, isToChange: boolean): void {
  const database = home.databases.get(node.path);
  if (database) return copyDatabase(home, database);
  const file = absolutePath(node);
  const note = (): unknown => unless(isToChange ? READ_ONLY : [], () => notePlaced(home, linesFor(home, [node])));
  const stats = statOnDisk(file);
  if (stats === undefined && !home.isRemoved(node)) {
    note();
    dropClaim(home.root, node.path);
    writeCopy(home, node, isToChange);
    if (home.isFixed(node)) home.mount.unpacked.set(node, file);
  } else if (stats && isOthersCopy(home, node)) {
    withLockIfAny(home, () => {
      if (!isOthersCopy(home, node)) return;
      if (home.isRemoved(node)) return fs.unlinkSync(file);
      note();
      writeCopy(home, node, isToChange, fs.renameSync);
    });
  }
}

/** Returns false where the system makes no links. */
function placeShape(home: Home, node: Exclude<TreeNode, FileNode>): boolean {
  const file = absolutePath(node);
  if (statOnDisk(file) !== undefined || home.isRemoved(node)) return true;
  unless(READ_ONLY, () => notePlaced(home, linesFor(home, [node])));
  const make = (): unknown =>
    node.kind === 'link' ? makeLink(node.target, file, leadsToFolder(node)) : fs.mkdirSync(file);
  return unless(['EEXIST'], () => onDisk(make)) !== false;
}

function copyInPlaceOf(home: Home, link: LinkNode): void {
  for (const standIn of standInsFor(link)) copyInto(home, standIn);
}

/** Puts a node into the home, if its folder is there. What the app or a person put or removed there stays so. */
export function copyInto(home: Home, node: TreeNode, isToChange = false): void {
  if (!canBeReal(node.path)) return;
  if (node.kind === 'file') return onDisk(() => copyFile(home, node, isToChange));
  if (node.kind === 'directory') return void placeShape(home, node);
  // A copy that a kill has cut short is completed.
  const isCopy = isInstalled(node) && !home.holds && statOnDisk(absolutePath(node))?.isDirectory();
  if (isCopy || !placeShape(home, node)) copyInPlaceOf(home, node);
}

/** The same, with the folders above it. */
export function copyOut(home: Home, node: TreeNode, isToChange = false): void {
  if (node.parent && statOnDisk(absolutePath(node.parent)) === undefined) copyOut(home, node.parent);
  copyInto(home, node, isToChange);
}

/** Puts the packed links and folders that a path passes on disk, so that it can keep its spelling. Else it is routed. */
export function pathOnDisk(home: Home, file: string): string {
  const passed: TreeNode[] = [];
  home.packedAt(file, passed as LinkNode[]);
  for (const { index } of file.matchAll(/[\\/]\.\.(?![^\\/])/g)) {
    const folder = home.packedAt(file.slice(0, index));
    if (folder?.kind === 'directory') passed.push(folder);
  }
  const isPlaced = (node: TreeNode): boolean =>
    !isInstalled(node) &&
    succeeds(READ_ONLY, () => copyOut(home, node)) &&
    (statOnDisk(absolutePath(node)) !== undefined || home.isRemoved(node));
  return passed.every(isPlaced) ? file : home.route(file, true);
}

/** Whether a link on disk leads to the node's place in some release's folder of the cache. */
export const isLinkToStore = (home: Home, node: TreeNode): boolean =>
  path
    .resolve(fs.readlinkSync(absolutePath(node)))
    .endsWith(absolutePath(node, home.mount.store).slice(home.mount.slot.length));

function canLinkIn(home: Home, isToFolder: boolean): boolean {
  const probe = draftIn(path.join(home.records, 'drafts'));
  if (!makeLink(home.records, probe, isToFolder)) return false;
  fs.unlinkSync(probe);
  return true;
}

/**
 * Stands for a package, which stays in the cache, or is copied where the system makes no links. Returns false where
 * something else has its place in the home.
 */
export function linkToStore(home: Home, node: TreeNode): boolean {
  const [file, target] = [absolutePath(node), absolutePath(node, home.mount.store)];
  const isFolder = node.kind === 'directory';
  return onDisk(() => {
    const stats = statOnDisk(file);
    if (stats?.isSymbolicLink() && leadsTo(file, target)) return true;
    const isOurs = stats?.isSymbolicLink() && isLinkToStore(home, node);
    if (stats && !isOurs && existsOnDisk(path.join(home.release, WHOLE))) return true;
    if (stats === null || home.isSuperseded()) return false;
    if (!canLinkIn(home, isFolder)) {
      for (const each of [node, ...(isFolder ? home.mount.walk(node) : [])]) copyInto(home, each);
      return true;
    }
    if (stats && !isOurs) return false;
    notePlaced(home, [{ prints: { [node.path]: `link ${target}` } }]);
    if (isOurs) unless(['ENOENT'], () => fs.unlinkSync(file));
    unless(['EEXIST'], () => makeLink(target, file, isFolder));
    return true;
  });
}

let hasMadeFolders = false;

export function makeFolders(home: Home): void {
  const { mount } = home;
  if (hasMadeFolders) return;
  hasMadeFolders = true;
  for (const node of mount.walk(mount.root, (folder) => !isInstalled(folder) && !home.isShutOut(folder))) {
    if (node.kind !== 'file' && !isInstalled(node)) unless(['ENOENT', ...READ_ONLY], () => placeShape(home, node));
  }
}

/** Native code and children see only the disk, and open what they like. They find every folder and every database. */
export function prepareDisk(home: Home): void {
  makeFolders(home);
  for (const [main] of new Set(home.databases.values())) copyOut(home, home.mount.find(main) as FileNode);
}
