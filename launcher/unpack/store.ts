// Writes a tree's nodes into the archive's folder in the cache.
import path from 'node:path';
import { attempt, BootPackError, codeOf, messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { part } from '../base/parts.ts';
import { warn } from '../base/report.ts';
import { absolutePath, type Mount, onDisk } from '../tree/mounts.ts';
import { isInstalled, type TreeNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { distrust, makePrivateFolder, uid } from '../cache/cache.ts';
import { isLeased, pause, takeLease } from '../cache/leases.ts';
import { isOwn, placeFile, placeLink } from '../cache/owned-files.ts';
import { sweepAround } from '../cache/sweep.ts';
import { lastUse, markUse, ONE_DAY_MS } from '../cache/use-marker.ts';

const MAX_WAIT_MS = 10_000;

const claimed = new WeakSet<Mount>();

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
  if (isGuestIn(slot)) return;
  if (claimed.has(mount) && lastUse(slot) > 0) {
    makePrivateFolder(cache.folder);
    return makePrivateFolder(slot);
  }
  if (cache.complaint) warn(new BootPackError('BOOTPACK_CACHE_IGNORED', cache.complaint, `Using ${cache.folder}.`));
  cache.complaint = undefined;
  const isDue = Date.now() - lastUse(slot) > ONE_DAY_MS || !fs.lstatSync(mount.store, { throwIfNoEntry: false });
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
  // A cleaner that outlasts this has seen the lease above, and stopped.
  for (const end = Date.now() + MAX_WAIT_MS; isLeased(slot, 'clean') && Date.now() < end;) pause(10);
  if (isDue) sweepAround(slot);
  claimed.add(mount);
  part('unpack').keepUp(mount);
}

/** A process that runs as another user than the slot's owner can only read there, on its owner's lease. */
const isGuestIn = (slot: string): boolean =>
  (fs.lstatSync(slot, { throwIfNoEntry: false })?.uid ?? process.geteuid?.()) === 0 &&
  process.geteuid?.() !== 0 &&
  uid !== undefined;

/** Shows cleaners in other containers that the app still runs. */
export function renewClaim(mount: Mount): void {
  inCache(mount, 'the application', () => isGuestIn(mount.slot) || (markUse(mount.slot), takeLease(mount.slot, 'run')));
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

/** Only the slot keeps other users out, so that it alone has to change when the app drops its privileges. */
export function makeReadableFolder(folder: string): void {
  makePrivateFolder(folder);
  fs.chmodSync(folder, 0o755);
}

const MAX_REOPENINGS = 1000;

/** One pass. It looks at each node once, and writes only what is missing or changed. */
export class StoreWriter {
  readonly #mount: Mount;
  readonly #seen = new Set<TreeNode>();
  /** The app's folders that this pass has made writable, or found so. */
  readonly #open = new Set<string>();

  constructor(mount: Mount) {
    this.#mount = mount;
  }

  write(node: TreeNode): void {
    if (this.#seen.has(node)) return;
    if (node.parent) this.write(node.parent);
    else inCache(this.#mount, 'the application', () => {});
    this.#seen.add(node);
    try {
      onDisk(() => this.#write(node));
    } catch (error) {
      throw explainFailure(this.#mount, node.path || 'the application', error);
    }
  }

  /** Changes a folder, which another process may close again at any moment. */
  change(folder: string, action: () => void): void {
    for (let tries = 1; ; tries++) {
      try {
        return action();
      } catch (error) {
        if (codeOf(error) !== 'EACCES' || tries === MAX_REOPENINGS) throw error;
        fs.chmodSync(folder, 0o755);
        this.#open.add(folder);
      }
    }
  }

  /** What an addon or a child wrote into the app's folders here would be lost with the cache, so they take nothing. */
  close(): void {
    for (const folder of this.#open) onDisk(() => attempt(() => fs.chmodSync(folder, 0o555)));
    if (this.#seen.size > 0 && !uid) part('strays').watchForStrays(this.#mount);
  }

  #write(node: TreeNode): void {
    const { slot, store } = this.#mount;
    const file = absolutePath(node, store);
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    const place = (action: () => void): void => this.change(path.dirname(file), action);
    let isWhole: boolean;
    if (node.kind === 'directory') {
      isWhole = stats !== undefined && !distrust(stats);
      if (stats && !stats.isDirectory()) attempt(() => place(() => fs.unlinkSync(file)));
      if (!isWhole) place(() => makeReadableFolder(file));
      if (!isInstalled(node) && (!isWhole || stats!.mode & 0o200)) this.#open.add(file);
    } else if (node.kind === 'link') {
      isWhole = stats !== undefined && stats.isSymbolicLink() && fs.readlinkSync(file) === node.target;
      if (!isWhole) place(() => placeLink(slot, file, node.target));
    } else if (!stats?.isDirectory() || !file.endsWith('-shm')) {
      // A folder under that name keeps a database read-only: see databases.ts.
      const mode = node.member.executable ? 0o555 : 0o444;
      isWhole = stats !== undefined && stats.isFile() && stats.size === node.member.size && isOwn(stats);
      isWhole &&= process.platform === 'win32' || (stats!.mode & 0o777) === mode;
      if (!isWhole) place(() => placeFile(slot, file, mode, segmentsOf(this.#mount.content(node))));
      this.#mount.unpacked.set(node, file);
    }
  }
}

export function withStore<T>(mount: Mount, use: (writer: StoreWriter) => T): T {
  const writer = new StoreWriter(mount);
  try {
    return use(writer);
  } finally {
    writer.close();
  }
}
