import { BootPackError } from '../base/errors.ts';
import { isCaseBlind, isWindows } from '../base/paths.ts';
import type { Archive, Member } from '../format/archive.ts';
import { APP_FOLDER, DROPPED_LIST } from '../format/layout.ts';
import type { PackageRecord } from '../format/modules-index.ts';
import { unsafe } from '../zip/block.ts';
import type { Content } from '../zip/content.ts';
import { checkTotals } from '../zip/limits.ts';

/** A field that is left out would be inherited from an app that gives its name to all objects. */
interface NodeBase {
  tree: Tree;
  /** From the tree's root, with forward slashes. Empty for the root. */
  path: string;
  parent: DirectoryNode | undefined;
}

export interface FileNode extends NodeBase {
  kind: 'file';
  member: Member;
  /** Set when the bytes come from somewhere faster than the archive. */
  content: Content | undefined;
  text: (() => string) | undefined;
}

export interface LinkNode extends NodeBase {
  kind: 'link';
  target: string;
}

export interface DirectoryNode extends NodeBase {
  kind: 'directory';
  /** Undefined until a path first leads into the folder. */
  children: Map<string, TreeNode> | undefined;
  /** Set on the top folder of a package. */
  record?: PackageRecord;
  droppedList?: Member;
  /** Whether it is known that the index has no package or link at this very path. */
  isChecked?: boolean;
  /** Whether the index may name something below this folder. Found out on the first miss. */
  indexed?: boolean;
  /** On a case-blind system: the children by their folded names. Made on the first miss. */
  folded?: Map<string, TreeNode>;
}

export type TreeNode = FileNode | LinkNode | DirectoryNode;

/** Why a path names nothing. `rest` is what was left to walk from `at`. */
export interface Miss {
  kind: 'miss';
  code: 'ENOENT' | 'ENOTDIR' | 'ELOOP' | 'ENAMETOOLONG';
  at: TreeNode;
  rest: string[];
}

export type Found = TreeNode | Miss;

/** The path climbed out of the root, and goes on with `rest`. */
export interface Exit {
  kind: 'exit';
  rest: string[];
}

const MAX_LINKS = 40;
const MAX_NAME_BYTES = 255;

const pathBelow = (directory: DirectoryNode, name: string): string =>
  directory.path ? `${directory.path}/${name}` : name;

// UTF-16 order differs from UTF-8's only where surrogates are involved.
const sortKey = (name: string): string =>
  /[\ud800-\udfff]/.test(name) ? name.replace(/(?=[\ud800-\udbff])/g, '\uffff') : name;

/** Byte order, as `readdir` gives it. */
export const byName = ([a]: [string, unknown], [b]: [string, unknown]): number => (sortKey(a) < sortKey(b) ? -1 : 1);

/** The project as it was laid out, read from an archive as far as paths lead into it. */
export class Tree {
  readonly archive: Archive;
  readonly root: DirectoryNode;
  /** Lets a running app stop at once on damage, where its own `catch` would hide it. */
  onDamage: ((error: BootPackError) => void) | undefined;

  constructor(archive: Archive) {
    this.archive = archive;
    this.root = { kind: 'directory', tree: this, path: '', parent: undefined, children: undefined, record: undefined };
  }

  /** Real folders by path. Most lookups are of a name in a folder that has been seen. */
  readonly #folders = new Map<string, DirectoryNode>();

  /** Of the nodes that have been reached. One nested zip can be mounted many times over. */
  #count = 0;
  #size = 0;

  /** Walks a path as the kernel would. `links` collects the links that were followed. */
  find(path: string, followLast = true, links?: LinkNode[]): Found | Exit {
    const slash = path.lastIndexOf('/');
    const folder = slash > 0 ? this.#folders.get(path.slice(0, slash)) : undefined;
    let segments = folder ? [path.slice(slash + 1)] : path.split('/');
    let node: TreeNode = folder ?? this.root;
    let followed = 0;
    for (let i = 0; i < segments.length; i++) {
      const name = segments[i];
      if (node.kind !== 'directory') return { kind: 'miss', code: 'ENOTDIR', at: node, rest: segments.slice(i) };
      if (name === '' || name === '.') continue;
      if (!folder && i === segments.length - 1) this.#folders.set(node.path, node);
      const next: TreeNode | undefined =
        name === '..' ? node.parent : (this.child(node, name) ?? this.#alike(node, name));
      if (!next) {
        if (name === '..') return { kind: 'exit', rest: segments.slice(i + 1) };
        const code = Buffer.byteLength(name) > MAX_NAME_BYTES ? 'ENAMETOOLONG' : 'ENOENT';
        return { kind: 'miss', code, at: node, rest: segments.slice(i) };
      }
      if (next.kind === 'link' && (followLast || i + 1 < segments.length)) {
        if (++followed > MAX_LINKS) return { kind: 'miss', code: 'ELOOP', at: node, rest: segments.slice(i) };
        links?.push(next);
        segments = next.target.split('/').concat(segments.slice(i + 1));
        i = -1;
      } else node = next;
    }
    return node;
  }

  child(directory: DirectoryNode, name: string): TreeNode | undefined {
    const children = directory.children ?? this.#load(directory);
    const known = children.get(name);
    const { index } = this.archive;
    if (known && (known.kind !== 'directory' || known.record || known.isChecked)) return known;
    if (!(directory.indexed ??= !directory.parent || index.hasRecordsBelow(directory.path))) return known;

    const path = pathBelow(directory, name);
    const record = this.guard(() => index.at(path));
    if (known && record) this.guard(() => this.#refuseDuplicate(path));
    if (known) known.isChecked = true;
    if (known || (!record && !index.hasRecordsBelow(path))) return known;
    const place = { tree: this, path, parent: directory };
    const node: TreeNode =
      record?.kind === 'link'
        ? { kind: 'link', ...place, target: record.target }
        : { kind: 'directory', ...place, children: undefined, record };
    return this.guard(() => this.#attach(directory, name, node));
  }

  list(directory: DirectoryNode): [name: string, node: TreeNode][] {
    const children = directory.children ?? this.#load(directory);
    for (const name of this.guard(() => this.archive.index.namesIn(directory.path))) this.child(directory, name);
    return [...children].sort(byName);
  }

  /** Every node below a folder, parents first. `enter` can keep the walk out of a folder. */
  *walk(directory: DirectoryNode, enter: (directory: DirectoryNode) => boolean = () => true): Generator<TreeNode> {
    // Nested generators would hand each node up through every folder above it.
    const pending = this.list(directory).reverse();
    while (pending.length > 0) {
      const node = pending.pop()![1];
      if (node.kind === 'directory' && !enter(node)) continue;
      yield node;
      if (node.kind === 'directory') for (const each of this.list(node).reverse()) pending.push(each);
    }
  }

  content(file: FileNode): Content {
    if (file.content) return file.content;
    const content = this.guard(() => this.archive.content(file.member));
    const { size, segmentSize } = content;
    return { size, segmentSize, segment: (index, room) => this.guard(() => content.segment(index, room)) };
  }

  guard<T>(read: () => T): T {
    try {
      return read();
    } catch (error) {
      if (error instanceof BootPackError) this.onDamage?.(error);
      throw error;
    }
  }

  #alike(directory: DirectoryNode, name: string): TreeNode | undefined {
    if (!isCaseBlind) return undefined;
    // macOS also takes composed and decomposed letters for the same.
    const fold = (text: string): string => (isWindows ? text : text.normalize()).toLowerCase();
    return (directory.folded ??= new Map(this.list(directory).map(([own, node]) => [fold(own), node]))).get(fold(name));
  }

  #load(top: DirectoryNode): Map<string, TreeNode> {
    const children = new Map<string, TreeNode>();
    if (!top.record && top.parent) return (top.children = children);
    this.guard(() => {
      const members = top.record ? this.archive.packageMembers(top.record) : this.archive.appMembers();
      top.children = children;
      const folders = new Map([['', top]]);
      for (const member of members) {
        const name = top.record ? member.name : member.name.slice(APP_FOLDER.length);
        if (member.isDirectory) this.#folder(folders, name);
        else if (top.record && name === DROPPED_LIST) top.droppedList = member;
        else {
          this.#add(folders, name, (path, parent) => ({
            kind: 'file',
            tree: this,
            path,
            parent,
            member,
            content: undefined,
            text: undefined,
          }));
        }
      }
    });
    return children;
  }

  #folder(folders: Map<string, DirectoryNode>, name: string): DirectoryNode {
    let folder = folders.get(name);
    if (!folder) {
      folder = this.#add(folders, name, (path, parent) => {
        return { kind: 'directory', tree: this, path, parent, children: new Map(), record: undefined };
      });
      folders.set(name, folder);
    }
    return folder;
  }

  #add<N extends TreeNode>(
    folders: Map<string, DirectoryNode>,
    name: string,
    create: (path: string, parent: DirectoryNode) => N,
  ): N {
    const slash = name.lastIndexOf('/');
    const parent = this.#folder(folders, slash < 0 ? '' : name.slice(0, slash));
    const base = name.slice(slash + 1);
    return this.#attach(parent, base, create(pathBelow(parent, base), parent));
  }

  #attach<N extends TreeNode>(parent: DirectoryNode, name: string, node: N): N {
    const children = (parent.children ??= new Map());
    if (children.has(name)) this.#refuseDuplicate(node.path);
    if (node.kind === 'file') this.#size += node.member.size;
    checkTotals({ label: this.archive.file }, ++this.#count, this.#size);
    children.set(name, node);
    return node;
  }

  #refuseDuplicate(path: string): never {
    throw unsafe({ label: this.archive.file }, `${path} occurs twice`);
  }
}

/** The top folder of the package that holds a node; the root for a file of the application. */
export function unitOf(node: TreeNode): DirectoryNode {
  let folder = node.kind === 'directory' ? node : folderOf(node);
  while (!folder.record && folder.parent) folder = folder.parent;
  return folder;
}

/** Whether a node is installed code, and not the application's or a workspace's own. */
export const isInstalled = ({ path }: { path: string }): boolean => /(^|\/)node_modules(\/|$)/.test(path);

export const isNode = (found: Found | Exit | undefined): found is TreeNode =>
  found !== undefined && found.kind !== 'miss' && found.kind !== 'exit';

/** The root is its own. */
export const folderOf = (node: TreeNode): DirectoryNode => node.parent ?? node.tree.root;

/** The last node that a path has reached. */
export const nodeOf = (found: Found): TreeNode => (found.kind === 'miss' ? found.at : found);

/** Its path in the tree, whether or not it is there. */
export const wantedBy = (found: Found): string =>
  found.kind === 'miss' ? [found.at.path, ...found.rest].filter((part) => part && part !== '.').join('/') : found.path;

/** The archive's own time, not a constant: servers make ETags of size and time, and a release must change them. */
export const modifiedSeconds = ({ tree: { archive } }: TreeNode): number =>
  archive.manifest.timestamp ?? Math.floor(archive.modifiedMs / 1000);
