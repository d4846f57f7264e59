// Writes a tree's nodes into the archive's folder in the cache.
import path from 'node:path';
import { codeOf, isRefusal, unless } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { canBeReal, leadsTo } from '../base/making.ts';
import { isWindows } from '../base/paths.ts';
import { distrust, makePrivateFolder } from '../cache/cache.ts';
import { isOwn, placeFile, placeLink } from '../cache/owned-files.ts';
import { absolutePath, type Mount, onDisk } from '../tree/mounts.ts';
import { leadsToFolder, standInsFor } from '../tree/stand-ins.ts';
import { isInstalled, type TreeNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { explainFailure, inCache } from './claim.ts';
import { watchForStrays } from './strays.ts';

/** Only the slot keeps other users out, so that it alone has to change when the app drops its privileges. */
function makeReadableFolder(folder: string): void {
  makePrivateFolder(folder);
  fs.chmodSync(folder, 0o755);
}

const MAX_REOPENINGS = 1000;
/** The manifest lists only the app's own databases. */
const DATABASE_NAME = /\.(db|sqlite)3?$/;

/**
 * Whatever copies a file passes its mode on, so the modes are the project's. A database and its folder are the
 * exception: rows that an addon wrote here would be lost with the cache.
 */
function isKeptReadOnly(node: TreeNode): boolean {
  if (node.kind === 'file' && isInstalled(node) && DATABASE_NAME.test(node.path)) return true;
  const isOrHolds = (name: string): boolean => name === node.path || path.posix.dirname(name) === (node.path || '.');
  return node.tree.archive.manifest.databases?.some((names) => names.some(isOrHolds)) ?? false;
}

/** One pass. It looks at each node once, and writes only what is missing or changed. */
class StoreWriter {
  readonly #mount: Mount;
  readonly #seen = new Set<TreeNode>();
  /** The folders of databases that this pass has made writable, or found so. */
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
  change<T>(folder: string, action: () => T): T {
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

  close(): void {
    for (const folder of this.#open) onDisk(() => unless(isRefusal, () => fs.chmodSync(folder, 0o555)));
    if (this.#seen.size > 0) watchForStrays(this.#mount);
  }

  #write(node: TreeNode): void {
    if (!canBeReal(node.path)) return;
    const { slot, store } = this.#mount;
    const file = absolutePath(node, store);
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    const place = <T>(action: () => T): T => this.change(path.dirname(file), action);
    const bits = (stats?.mode ?? 0) & 0o777;
    let isWhole: boolean;
    if (node.kind === 'directory') {
      isWhole = stats !== undefined && !distrust(stats);
      if (stats && !stats.isDirectory()) unless(isRefusal, () => place(() => fs.unlinkSync(file)));
      if (!isWhole) place(() => makeReadableFolder(file));
      if (isKeptReadOnly(node) && (!isWhole || bits & 0o200)) this.#open.add(file);
    } else if (node.kind === 'link') {
      isWhole = stats !== undefined && stats.isSymbolicLink() && leadsTo(file, node.target);
      const isCopied = stats?.isDirectory() || (stats?.isFile() && isOwn(stats));
      if (!isWhole && !isCopied) isWhole = place(() => placeLink(slot, file, node.target, leadsToFolder(node)));
      if (!isWhole) for (const standIn of standInsFor(node)) this.#write(standIn);
    } else if (!stats?.isDirectory() || !file.endsWith('-shm')) {
      // A folder under that name keeps a database read-only: see databases.ts.
      const mode = (node.member.executable ? 0o555 : 0o444) | (isKeptReadOnly(node) ? 0 : 0o200);
      isWhole = stats !== undefined && stats.isFile() && stats.size === node.member.size && isOwn(stats);
      isWhole &&= isWindows || bits === mode;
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
