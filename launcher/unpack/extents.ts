// Works out what has to be on disk for a path to be of use there.
import { statOf } from '../base/fs.ts';
import { debug } from '../base/report.ts';
import type { NodeWriter } from '../tree/ground.ts';
import { absolutePath, type Mount, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, type Found, isInstalled, type LinkNode, type TreeNode, unitOf } from '../tree/tree.ts';

/**
 * How much goes to disk for a path. `itself`: the file, or the bare folder. `contents`: all below a folder too.
 * `package`: the whole package, or the application, that it belongs to, because programs look for their neighbours.
 */
export type Extent = 'itself' | 'contents' | 'package';

type Writer = Pick<NodeWriter, 'write'>;

/** Says what a list of real folders looks like. Whatever is removed from one changes its time. */
const stateOf = (folders: string[]): string =>
  onDisk(() => folders.map((folder) => statOf(folder)).map((stats) => `${stats?.ino} ${stats?.mtimeMs}`)).join();

/** What this thread has unpacked whole at one root, so that a later pass need only see that no cleaner has been by. */
export class Memory {
  readonly #known = new Map<unknown, [folders: string[], state: string]>();

  isIntact(key: unknown): boolean {
    const [folders, state] = this.#known.get(key) ?? [];
    return folders !== undefined && stateOf(folders) === state;
  }

  note(key: unknown, nodes: TreeNode[], root: string): void {
    const folders = nodes.map((node) => absolutePath(node, root));
    this.#known.set(key, [folders, stateOf(folders)]);
  }
}

/** Works out which nodes an extent covers, and hands them to a writer. */
export class Unpacking {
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
  found(found: Found, links: LinkNode[], extent: Extent): void {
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
      if (folders.length > 0) this.#memory.note(unit, folders, root);
    }
  }
}
