// Puts packed folders, links and files into a home.
import path from 'node:path';
import { attempt, codeOf } from '../base/errors.ts';
import { ensureFolder } from '../base/folders.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { leadsTo, makeLink } from '../base/links.ts';
import { isWithin } from '../base/paths.ts';
import { canBeReal } from '../base/real-names.ts';
import { debug } from '../base/report.ts';
import { randomName } from '../cache/cache.ts';
import { isRunning, withLock } from '../cache/leases.ts';
import { JOURNALS, RECORDS_FOLDER } from '../format/layout.ts';
import { absolutePath, onDisk } from '../tree/mounts.ts';
import { leadsToFolder, standInsFor } from '../tree/stand-ins.ts';
import { type FileNode, isInstalled, type LinkNode, type TreeNode } from '../tree/tree.ts';
import { readAll, segmentsOf } from '../zip/content.ts';
import { crcOfChunks } from '../zip/zlib.ts';
import { copyMode, copyTime, crcOf, isUntouchedCopy } from './copy-marks.ts';
import { existsOnDisk, namesOnDisk, READ_ONLY, statOnDisk, unless } from './disk.ts';
import type { Home } from './home.ts';
import { filePrint, holdRelease, isHeld, notePlaced, WHOLE, writeRecord } from './records.ts';

const ABANDONED_DRAFT_MS = 600_000;

/** With "type": "module" on disk above the archive, Node would refuse to start it the next time. */
export function harmlessManifest(home: Home, node: FileNode): Buffer | undefined {
  const isAbove =
    path.posix.basename(node.path) === 'package.json' && isWithin(home.mount.archive.file, absolutePath(node.parent!));
  const { type, ...others } =
    (isAbove &&
      attempt(() =>
        JSON.parse(
          readAll(node.tree.content(node))
            .toString()
            .replace(/^\uFEFF/, ''),
        ),
      )) ||
    {};
  return type === 'module' ? Buffer.from(`${JSON.stringify(others, null, 2)}\n`) : undefined;
}

/** What a ledger says of a node's copy. */
export function printOf(home: Home, node: TreeNode): string {
  if (node.kind !== 'file') return node.kind === 'link' ? `link ${node.target}` : 'folder';
  const changed = harmlessManifest(home, node);
  return changed ? filePrint(changed.length, crcOfChunks([changed])) : filePrint(node.member.size, crcOf(node));
}

const swept = new Set<string>();

function draftIn(folder: string): string {
  ensureFolder(folder);
  for (const name of swept.has(folder) ? [] : namesOnDisk(folder).filter((each) => /^\d+-\w+$/.test(each))) {
    const file = path.join(folder, name);
    // A process number says nothing of another container, so a draft that is still growing stays.
    const age = Date.now() - (statOnDisk(file)?.ctimeMs ?? 0);
    if (age > (isRunning(parseInt(name)) ? ABANDONED_DRAFT_MS : 1000)) unless(['ENOENT'], () => fs.unlinkSync(file));
  }
  swept.add(folder);
  return path.join(folder, randomName());
}

/** Gives a draft its name, unless a process that raced this one has put a file there, and perhaps written to it. */
function nameIfFree(draft: string, file: string): void {
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    const hasNoHardLinks = ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR'].includes(codeOf(error)!);
    if (hasNoHardLinks && statOnDisk(file) === undefined) fs.renameSync(draft, file);
    else if (!hasNoHardLinks && codeOf(error) !== 'EEXIST') throw error;
  }
}

/** The file appears whole or not at all. */
function writeCopy(home: Home, node: FileNode, how: 'new' | 'durable' | 'replacing'): void {
  const file = absolutePath(node);
  const writeIn = (drafts: string): void => {
    const draft = draftIn(drafts);
    try {
      withFile(draft, 'wx', 0o600, (fd) => {
        const changed = harmlessManifest(home, node);
        for (const chunk of changed ? [changed] : segmentsOf(node.tree.content(node))) writeFully(fd, chunk);
        // Node's permission model refuses it.
        if (how === 'durable' && !process.permission) fs.fsyncSync(fd);
      });
      fs.chmodSync(draft, copyMode(node));
      fs.utimesSync(draft, copyTime(node), copyTime(node));
      if (how === 'replacing') fs.renameSync(draft, file);
      else nameIfFree(draft, file);
    } finally {
      unless(['ENOENT', ...READ_ONLY], () => fs.unlinkSync(draft));
    }
  };
  debug(`copying ${node.path} into the home`);
  if (unless(['EXDEV', ...READ_ONLY], () => writeIn(path.join(home.records, 'drafts')))) return;
  // The file's folder is a volume of its own.
  const beside = path.join(path.dirname(file), RECORDS_FOLDER);
  for (let tries = 3; !unless(--tries > 0 ? ['ENOENT'] : [], () => writeIn(beside)););
  unless(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => fs.rmdirSync(beside));
}

/** A database's files belong together: its main file comes last, and none is placed once that one is there. */
function copyDatabase(home: Home, names: string[]): void {
  const [main, ...others] = names.map((name) => home.mount.find(name) as FileNode);
  const isMissing = (): boolean => statOnDisk(absolutePath(main)) === undefined && !home.isRemoved(main);
  holdRelease(home);
  if (!isMissing()) return;
  const copy = (): void => {
    if (!isMissing()) return;
    notePlaced(home, {
      prints: Object.fromEntries([main, ...others].map((node) => [node.path, printOf(home, node)])),
      use: 'database',
    });
    // The journal of a database that someone deleted would be played into the new one.
    for (const suffix of JOURNALS) unless(['ENOENT'], () => fs.unlinkSync(absolutePath(main) + suffix));
    for (const node of [...others, main]) writeCopy(home, node, 'durable');
  };
  const canLock = unless(READ_ONLY, () => {
    ensureFolder(home.records);
    fs.accessSync(home.records, fs.constants.W_OK);
  });
  if (canLock) withLock(home.records, copy);
  else copy();
}

function isOpenInAnotherRelease({ release }: Home): boolean {
  const releases = path.dirname(release);
  return namesOnDisk(releases).some((id) => id !== path.basename(release) && isHeld(path.join(releases, id)));
}

function copyFile(home: Home, node: FileNode, isForWriting: boolean): void {
  const database = home.databases.get(node.path);
  if (database) return copyDatabase(home, database);
  const file = absolutePath(node);
  const stats = statOnDisk(file);
  if (stats === undefined ? home.isRemoved(node) : !stats || !isUntouchedCopy(node.path, stats)) return;
  const isCurrent = stats?.mtimeMs === copyTime(node) * 1000 && printOf(home, node).startsWith(`file ${stats.size} `);
  if (stats && !isCurrent && !home.isFixed(node) && isOpenInAnotherRelease(home)) return;
  if (isForWriting) holdRelease(home);
  if (!isCurrent || isForWriting) {
    notePlaced(home, { prints: { [node.path]: printOf(home, node) }, use: isForWriting ? 'writing' : undefined });
  }
  if (!isCurrent) writeCopy(home, node, stats ? 'replacing' : isForWriting ? 'durable' : 'new');
  if (!isForWriting) home.mount.unpacked.set(node, file);
}

/** Returns false where the system makes no links. */
function placeShape(home: Home, node: Exclude<TreeNode, FileNode>): boolean {
  const file = absolutePath(node);
  if (statOnDisk(file) !== undefined || home.isRemoved(node)) return true;
  notePlaced(home, { prints: { [node.path]: printOf(home, node) } });
  let isMade = true;
  unless(['EEXIST'], () =>
    onDisk(() =>
      node.kind === 'link' ? (isMade = makeLink(node.target, file, leadsToFolder(node))) : fs.mkdirSync(file),
    ),
  );
  return isMade;
}

function copyInPlaceOf(home: Home, link: LinkNode): void {
  for (const standIn of standInsFor(link)) copyInto(home, standIn);
}

/** Puts a node into the home, if its folder is there. What the app or a person put or removed there stays so. */
export function copyInto(home: Home, node: TreeNode, isForWriting = false): void {
  if (!canBeReal(node.path)) return;
  if (node.kind === 'file') return onDisk(() => copyFile(home, node, isForWriting));
  if (node.kind === 'directory') return void placeShape(home, node);
  // A copy that a kill has cut short is completed.
  const isCopy = isInstalled(node) && !home.holds && statOnDisk(absolutePath(node))?.isDirectory();
  if (isCopy || !placeShape(home, node)) copyInPlaceOf(home, node);
}

/** The same, with the folders above it. */
export function copyOut(home: Home, node: TreeNode, isForWriting = false): void {
  if (node.parent && statOnDisk(absolutePath(node.parent)) === undefined) copyOut(home, node.parent);
  copyInto(home, node, isForWriting);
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
    notePlaced(home, { prints: { [node.path]: `link ${target}` } });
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
  for (const node of mount.walk(mount.root, (folder) => !isInstalled(folder) && !home.isOutdated(folder))) {
    if (node.kind !== 'file' && !isInstalled(node)) unless(['ENOENT', ...READ_ONLY], () => placeShape(home, node));
  }
}

/** Native code and children see only the disk, and open what they like. They find every folder and every database. */
export function prepareDisk(home: Home): void {
  makeFolders(home);
  for (const [main] of new Set(home.databases.values())) copyOut(home, home.mount.find(main) as FileNode);
}

/** From now on the archive no longer answers for this node. */
export function noteRemoved(home: Home, node: TreeNode): void {
  onDisk(() => writeRecord(home, home.removalOf(node), node.path));
}
