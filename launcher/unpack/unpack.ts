import path from 'node:path';
import { attempt, BootPackError, codeOf, messageOf } from '../errors.ts';
import type { OpenFile } from '../fs/open-file.ts';
import { fs, withFile, writeFully } from '../node/fs.ts';
import { debug, warn } from '../report.ts';
import { absolutePath, locate, type Mount, mountOf, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isNode, type LinkNode, type TreeNode, unitOf } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { distrust, makePrivateFolder } from './cache.ts';
import { isLeased, takeLease } from './leases.ts';
import { draftIn, isOwn, placeFile, placeLink } from './owned-files.ts';
import { sweepAround } from './sweep.ts';
import { lastUse, markUse, ONE_DAY_MS } from './use-marker.ts';

/**
 * How much goes to disk for a path. `itself`: the file, or the bare folder. `contents`: all below a folder too.
 * `package`: the whole package, or the application, that it belongs to, because programs look for their neighbours.
 */
export type Extent = 'itself' | 'contents' | 'package';

const claimed = new WeakSet<Mount>();
const unpackedUnits = new WeakSet<DirectoryNode>();

function explainFailure(mount: Mount, what: string, error: unknown): unknown {
  if (error instanceof BootPackError) return error;
  const failure = `cannot unpack ${what} from ${mount.archive.file} into ${mount.cache.folder}`;
  if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') {
    const remedy = 'Free some space, or set BOOTPACK_CACHE to a folder on another disk.';
    return new BootPackError('BOOTPACK_DISK_FULL', `${failure}: the disk is full`, remedy);
  }
  const remedy = 'Set BOOTPACK_CACHE to a folder that this user, and no other, can write to.';
  return new BootPackError('BOOTPACK_NO_CACHE', `${failure}: ${messageOf(error)}; set BOOTPACK_CACHE`, remedy);
}

function claim(mount: Mount): void {
  const { slot, cache } = mount;
  if (claimed.has(mount) && lastUse(slot) > 0) {
    makePrivateFolder(cache.folder);
    return makePrivateFolder(slot);
  }
  if (cache.complaint) warn(new BootPackError('BOOTPACK_CACHE_IGNORED', cache.complaint, `Using ${cache.folder}.`));
  cache.complaint = undefined;
  const isDue = Date.now() - lastUse(slot) > ONE_DAY_MS || !fs.lstatSync(mount.path, { throwIfNoEntry: false });
  for (let tries = 1; ; tries++) {
    try {
      markUse(slot);
      takeLease(slot, 'run');
      break;
    } catch (error) {
      // A cleaner may remove the empty folder just as it is made.
      if (codeOf(error) !== 'ENOENT' || tries === 3) throw error;
    }
  }
  while (isLeased(slot, 'clean')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
  if (isDue) sweepAround(slot);
  claimed.add(mount);
}

/** Writes in an archive's cache folder, which is first checked and marked as in use. */
export function inCache<T>(mount: Mount, what: string, write: () => T): T {
  try {
    return onDisk(() => {
      claim(mount);
      return write();
    });
  } catch (error) {
    throw explainFailure(mount, what, error);
  }
}

/** One pass of unpacking. It looks at each node once, and writes only what is missing or changed. */
class Unpacking {
  readonly #mount: Mount;
  readonly #seen = new Set<TreeNode>();
  readonly #walked = new Set<TreeNode>();

  constructor(mount: Mount) {
    this.#mount = mount;
  }

  /** A path with the links on its way. Of a path that names nothing, the part that exists. */
  path(relative: string, extent: Extent): void {
    const links: LinkNode[] = [];
    const found = this.#mount.find(relative, true, links);
    links.forEach((link) => this.node(link));
    if (isNode(found)) this.target(found, extent);
    else if (found.kind === 'miss') this.node(found.at);
  }

  target(node: TreeNode, extent: Extent): void {
    // A cleaner of temporary files may have been by since this thread unpacked the package.
    const wasThere = this.node(node);
    if (extent === 'package') this.#unit(unitOf(node), wasThere);
    else if (extent === 'contents' && node.kind === 'directory' && !this.#walked.has(node)) {
      this.#walked.add(node);
      for (const below of this.#mount.walk(node)) {
        this.node(below);
        if (below.kind === 'link') this.path(below.path, 'contents');
      }
    }
  }

  /** Returns whether the node was on disk already. */
  node(node: TreeNode): boolean {
    if (this.#seen.has(node)) return true;
    this.#seen.add(node);
    if (node.parent) this.node(node.parent);
    const file = absolutePath(node);
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    const { slot } = this.#mount;
    let isWhole: boolean;
    if (node.kind === 'directory') {
      isWhole = stats !== undefined && !distrust(stats);
      if (stats && !stats.isDirectory()) attempt(() => fs.unlinkSync(file));
      if (!isWhole) makePrivateFolder(file);
    } else if (node.kind === 'link') {
      isWhole = stats !== undefined && stats.isSymbolicLink() && fs.readlinkSync(file) === node.target;
      if (!isWhole) placeLink(slot, file, node.target);
    } else {
      const mode = node.member.executable ? 0o555 : 0o444;
      isWhole = stats !== undefined && stats.isFile() && stats.size === node.member.size && isOwn(stats);
      isWhole &&= process.platform === 'win32' || (stats!.mode & 0o777) === mode;
      if (!isWhole) placeFile(slot, file, mode, segmentsOf(this.#mount.content(node)));
      this.#mount.unpacked.add(node);
    }
    return isWhole;
  }

  #unit(unit: DirectoryNode, trustEarlierPass: boolean): void {
    if (this.#walked.has(unit) || (trustEarlierPass && unpackedUnits.has(unit))) return;
    this.#walked.add(unit);
    debug(`unpacking ${unit.path || 'the application'} to ${absolutePath(unit)}`);
    this.node(unit);
    const belongs = (folder: DirectoryNode): boolean => !folder.record && !/(^|\/)node_modules$/.test(folder.path);
    const enter = (folder: DirectoryNode): boolean => (unit.record ? !folder.record : belongs(folder));
    for (const node of this.#mount.walk(unit, enter)) this.node(node);
    for (const companion of unit.record?.companions ?? []) this.path(companion, 'package');
    unpackedUnits.add(unit);
  }
}

/** Makes a packed path real. Returns what it names, if anything; other paths are left alone. */
export function unpackPath(file: string, extent: Extent): TreeNode | undefined {
  const links: LinkNode[] = [];
  const found = locate(file, true, links);
  if (!found) return undefined;
  const node = found.kind === 'miss' ? found.at : found;
  const mount = mountOf(node);
  inCache(mount, node.path || 'the application', () => {
    const unpacking = new Unpacking(mount);
    links.forEach((link) => unpacking.node(link));
    // With the part that exists on disk, the system gives the same error as it would for the project.
    if (found.kind === 'miss') unpacking.node(node);
    else unpacking.target(node, extent);
  });
  return isNode(found) ? found : undefined;
}

/** What `requiresUnpack` matched. */
export function unpackRequired(mount: Mount): void {
  const unpacking = new Unpacking(mount);
  for (const relative of mount.archive.index.unpack) {
    inCache(mount, relative, () => unpacking.path(relative, mount.archive.index.at(relative) ? 'package' : 'contents'));
  }
}

export function unpackEverything(mount: Mount): void {
  inCache(mount, 'the whole archive', () => new Unpacking(mount).target(mount.root, 'contents'));
}

/** A descriptor on a nameless copy of an open packed file, at the same position. The caller closes it. */
export function realDescriptor({ node, position }: OpenFile): number {
  const mount = mountOf(node);
  return inCache(mount, node.path, () => {
    const draft = draftIn(mount.slot);
    try {
      withFile(draft, 'wx', 0o400, (fd) => {
        if (node.kind === 'file') for (const segment of segmentsOf(mount.content(node))) writeFully(fd, segment);
      });
      const fd = fs.openSync(draft, 'r');
      // Node has no seek.
      const skipped = Buffer.allocUnsafe(Math.min(position, 1 << 20));
      for (let left = position; left > 0;) {
        left -= fs.readSync(fd, skipped, 0, Math.min(left, skipped.length), null) || left;
      }
      return fd;
    } finally {
      attempt(() => fs.unlinkSync(draft));
    }
  });
}

/** The error to give if the cache's disk is mounted so that nothing on it can run. */
export function noexecError(mount: Mount): BootPackError | undefined {
  const canExecute = inCache(mount, 'a probe', () => {
    const probe = draftIn(mount.slot);
    withFile(probe, 'wx', 0o500, () => {});
    const allowed = attempt(() => (fs.accessSync(probe, fs.constants.X_OK), true));
    fs.unlinkSync(probe);
    return allowed;
  });
  if (canExecute) return undefined;
  const message = `unpacked files cannot run: ${path.dirname(mount.slot)} is on a noexec mount`;
  return new BootPackError('BOOTPACK_NOEXEC', message, 'Set BOOTPACK_CACHE to a folder where programs may run.');
}
