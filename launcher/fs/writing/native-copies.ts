// Node's native cp checks and copies by rules that differ from release to release, so none of them is repeated here.
// It is given real paths: a destination in the home is made ready on disk, and a packed source is mirrored.
import path from 'node:path';
import { isOneOf, READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import { fs, isFolder } from '../../base/fs.ts';
import { makeLink } from '../../base/making.ts';
import { below, pathText } from '../../base/paths.ts';
import type { NativeCopy } from '../../node/files/native-copies.ts';
import type { Call } from '../../node/files/shapes.ts';
import { absolutePath, appGround, existsOnDisk, locate, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { isInstalled, isNode, nodeOf, type TreeNode } from '../../tree/tree.ts';
import { unpackPath } from '../../unpack/unpack.ts';
import { readOnlyError } from '../errors.ts';
import { sealedAt } from './copy.ts';
import { type Depth, Mirror } from './mirror.ts';

const NO_ROOM = ['ENOENT', 'ENOTDIR', 'ENOSPC', 'EDQUOT', ...READ_ONLY];

/** Whether the disk has all that the app sees at a path. A folder that is there already gets the rest of its packed data. */
function isWholeOnDisk(file: string, depth: Depth): boolean {
  const found = locate(file);
  if (found) return depth === 'shape' && isNode(found) && existsOnDisk(file);
  const folder = depth !== 'shape' && appGround().packedAt(file);
  if (!folder || folder.kind !== 'directory') return true;
  const nodes: TreeNode[] = [];
  for (const node of folder.tree.walk(folder)) {
    if (appGround().isSealed(node) || (node.kind === 'link' && depth === 'targets')) return false;
    nodes.push(node);
  }
  const isInFolder = (node: TreeNode): unknown => statOnDisk(path.dirname(absolutePath(node)))?.isDirectory();
  return succeeds(READ_ONLY, () => nodes.forEach((node) => isInFolder(node) && appGround().copyOut(node)));
}

/** Puts into the home what the archive has at a path, or on the way to it. Returns the path to give the system. */
function bringOut(file: string): string {
  const found = appGround().packedAt(file);
  if (found && !isInstalled(nodeOf(found))) unless(READ_ONLY, () => appGround().copyOut(nodeOf(found)));
  return appGround().pathOnDisk(file);
}

/** Readies the home for a copy of the real folder `source` to `dest`. Nothing is copied if any of it would be refused. */
function prepareFolder(source: string, dest: string, replaces: boolean, call: Call): void {
  for (const entry of onDisk(() => fs.readdirSync(source, { withFileTypes: true }))) {
    const file = below(dest, entry.name);
    const sealed = sealedAt(file, true);
    const isLeftAlone = !replaces && sealed?.kind === 'file' && !isInstalled(sealed);
    if (sealed && !isLeftAlone) throw readOnlyError({ ...call, dest: file });
    // Node writes into a file that is there, and so through a link.
    if (replaces && entry.isFile()) appGround().prepareOpen(file, 0, call);
    const real = bringOut(file);
    if (entry.isDirectory() && existsOnDisk(real)) prepareFolder(below(source, entry.name), file, replaces, call);
  }
}

/** Node makes a copied link absolute. One that leads into the mirror is led to the original instead. */
function leadLinksBack(mirror: Mirror, image: string, dest: string): void {
  for (const entry of onDisk(() => fs.readdirSync(image, { withFileTypes: true }))) {
    const copy = below(dest, entry.name);
    if (entry.isDirectory()) leadLinksBack(mirror, below(image, entry.name), copy);
    if (!entry.isSymbolicLink() || !statOnDisk(copy)?.isSymbolicLink()) continue;
    const target = mirror.originalOf(onDisk(() => fs.readlinkSync(copy)));
    if (!target) continue;
    // The system follows this link, so what it points to has to be real.
    const [real, isToFolder] = [unpackPath(target, 'contents'), isFolder(target)];
    onDisk(() => {
      fs.unlinkSync(copy);
      makeLink(real, copy, isToFolder);
    });
  }
}

/** Lies in the temporary folder, or else where the copy is to go: that has to be writable anyway. */
function mirrorOf(files: string[], depth: Depth, dest: string): [Mirror, ...string[]] {
  let nearest = path.dirname(path.resolve(dest));
  while (!existsOnDisk(nearest) && nearest !== path.dirname(nearest)) nearest = path.dirname(nearest);
  for (let parent = process.getBuiltinModule('node:os').tmpdir(); ; parent = nearest) {
    let mirror: Mirror | undefined;
    try {
      const made = (mirror = new Mirror(parent));
      return [made, ...files.map((file) => made.add(file, depth))];
    } catch (error) {
      mirror?.remove();
      if (parent === nearest || !isOneOf(error, NO_ROOM)) throw error;
    }
  }
}

/** Has an error name a path as the app gave it. */
function respell(error: unknown, used: string, given: string): unknown {
  const fields = error as Record<string, unknown>;
  for (const name of ['message', 'stack', 'path', 'dest'].filter((each) => typeof fields[each] === 'string')) {
    fields[name] = (fields[name] as string).replaceAll(used, () => given);
  }
  return error;
}

export function serveNativeCopy({ step, replaces, followsLinks, run, ...given }: NativeCopy): void {
  const [source, dest] = [pathText(given.source)!, pathText(given.dest)!];
  const call = { syscall: 'cp', path: source, dest };
  const depth = step === 'check' ? 'shape' : followsLinks ? 'targets' : 'contents';
  // A destination that cannot be written is mirrored too, so that Node's own refusals come before ours.
  const isSealed = sealedAt(dest, step === 'folder') !== undefined;
  if (isSealed && step !== 'check') throw readOnlyError(call);
  // This comes first, since it puts a source on disk that is the destination, or holds it.
  const realDest = isSealed ? dest : bringOut(dest);
  if (step === 'file') {
    // A link there is replaced, and not followed.
    appGround().prepareOpen(dest, fs.constants.O_EXCL, call);
    // Node removes what is in the way, and a folder too if the disk has it empty.
    const isOverFolder = statOnDisk(realDest)?.isDirectory();
    if (isOverFolder && !isWholeOnDisk(dest, 'contents')) throw readOnlyError(call);
  }

  const isMirrored = isSealed || !isWholeOnDisk(source, depth);
  const [mirror, image, destImage] = isMirrored ? mirrorOf(isSealed ? [source, dest] : [source], depth, dest) : [];
  try {
    const [from, to] = [image ?? appGround().pathOnDisk(source), destImage ?? realDest];
    if (step === 'folder' && appGround().spell(dest)) prepareFolder(from, dest, replaces, call);
    try {
      // A path that is given as bytes need not be text.
      run(from === source ? given.source : from, to === dest ? given.dest : to);
    } catch (error) {
      throw respell(respell(error, from, source), to, dest);
    } finally {
      if (mirror && step === 'folder') leadLinksBack(mirror, from, to);
    }
  } finally {
    mirror?.remove();
  }
  if (isSealed && !isNode(locate(dest, false))) throw readOnlyError(call);
}
