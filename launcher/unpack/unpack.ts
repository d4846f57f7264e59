import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import type { OpenFile } from '../fs/open-file.ts';
import { HomeWriter } from './home-writer.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { debug, warn } from '../base/report.ts';
import { absolutePath, locate, type Mount, mountOf, mounts, onDisk } from '../tree/mounts.ts';
import {
  type DirectoryNode,
  isInstalled,
  isNode,
  type LinkNode,
  type Miss,
  type TreeNode,
  unitOf,
} from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { draftIn } from '../cache/owned-files.ts';
import { inCache, withStore } from './store.ts';

export { prepareForAddons, unpackDatabase } from './databases.ts';
export { keepUp, openToOthers, prepareToDropPrivileges, restoreUnpacked } from './upkeep.ts';
export { inCache };
export { makeReadableFolder } from './store.ts';

/**
 * How much goes to disk for a path. `itself`: the file, or the bare folder. `contents`: all below a folder too.
 * `package`: the whole package, or the application, that it belongs to, because programs look for their neighbours.
 */
export type Extent = 'itself' | 'contents' | 'package';

interface Writer {
  write(node: TreeNode): unknown;
}

/** Says what a list of real folders looks like. Whatever is removed from one changes its time. */
const stateOf = (folders: string[]): string =>
  onDisk(() =>
    folders.map((folder) => attempt(() => fs.statSync(folder))).map((stats) => `${stats?.ino} ${stats?.mtimeMs}`),
  ).join();

/** What this thread has unpacked whole at one root, so that a later pass need only see that no cleaner has been by. */
class Memory {
  readonly #known = new Map<unknown, [folders: string[], state: string]>();

  isIntact(key: unknown): boolean {
    const [folders, state] = this.#known.get(key) ?? [];
    return folders !== undefined && stateOf(folders) === state;
  }

  note(key: unknown, folders: string[]): void {
    this.#known.set(key, [folders, stateOf(folders)]);
  }
}

const memories = { store: new Memory(), home: new Memory() };

/** Works out which nodes an extent covers, and hands them to a writer. */
class Unpacking {
  /** The units that it has gone through, each with its folders. */
  readonly units = new Map<DirectoryNode, TreeNode[]>();
  /** The folder of every node that it has come to. */
  readonly folders = new Set<TreeNode>();
  readonly #mount: Mount;
  readonly #writer: Writer;
  readonly #memory: Memory;
  readonly #walked = new Set<TreeNode>();

  constructor(mount: Mount, writer: Writer, memory: Memory) {
    this.#mount = mount;
    this.#memory = memory;
    this.#writer = { write: (node) => (this.folders.add(node.parent ?? node), writer.write(node)) };
  }

  path(relative: string, extent: Extent): void {
    const links: LinkNode[] = [];
    const found = this.#mount.find(relative, true, links);
    if (found.kind !== 'exit') this.found(found, links, extent);
  }

  /** With the part of a missing path that exists on disk, the system gives the same error as it would for the project. */
  found(found: TreeNode | Miss, links: LinkNode[], extent: Extent): void {
    for (const link of links) this.#writer.write(link);
    if (found.kind === 'miss') return void this.#writer.write(found.at);
    this.#writer.write(found);
    if (extent === 'package') this.#unit(unitOf(found));
    else if (extent === 'contents' && found.kind === 'directory' && !this.#walked.has(found)) {
      this.#walked.add(found);
      for (const below of this.#mount.walk(found)) {
        this.#writer.write(below);
        if (below.kind === 'link') this.path(below.path, 'contents');
      }
    }
  }

  #unit(unit: DirectoryNode): void {
    if (this.units.has(unit)) return;
    const folders: TreeNode[] = [];
    this.units.set(unit, folders);
    this.#writer.write(unit);
    if (!this.#memory.isIntact(unit)) {
      debug(`unpacking ${unit.path || 'the application'}`);
      const enter = (folder: DirectoryNode): boolean => !folder.record && (isInstalled(unit) || !isInstalled(folder));
      for (const node of [unit, ...this.#mount.walk(unit, enter)]) {
        this.#writer.write(node);
        if (node.kind === 'directory') folders.push(node);
      }
    }
    for (const companion of unit.record?.companions ?? []) this.path(companion, 'package');
  }

  remember(root: string): void {
    for (const [unit, folders] of this.units) {
      if (folders.length > 0) {
        this.#memory.note(
          unit,
          folders.map((folder) => absolutePath(folder, root)),
        );
      }
    }
  }
}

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
    const writer = new HomeWriter(mount.home!, (node) => store.write(node));
    const unpacking = new Unpacking(mount, writer, memories.home);
    unpack(unpacking);
    if (!writer.missed.files && !writer.missed.packages) unpacking.remember(mount.path);
    return writer.missed;
  });
}

/** What the archive has at a path, even where the disk of a home has something too. */
export const findPacked = (file: unknown, links?: LinkNode[]): TreeNode | Miss | undefined =>
  mounts[0]?.home?.spell(file) ? mounts[0].home.packedAt(file, links) : locate(file, true, links);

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
  const home = mount.home?.spell(file) ? mount.home : undefined;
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
  if (!mount.home || !isNode(found)) return file;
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
  const missed = mount.home ? intoHome(mount, unpack) : void intoStore(mount, unpack);
  // A package that was found intact has not been walked, so then nothing is known of its folders.
  if (!index.unpack.some((relative) => index.at(relative))) {
    memories.store.note(
      mount,
      folders.map((folder) => absolutePath(folder)),
    );
  }
  if (!missed?.files && (!missed?.packages || mount.home!.holds)) return;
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
