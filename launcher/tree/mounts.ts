import path from 'node:path';
import type { Archive } from '../format/archive.ts';
import { MOUNT_NAME } from '../format/layout.ts';
import type { Cache } from '../unpack/cache.ts';
import { type FileNode, type LinkNode, type Miss, Tree, type TreeNode } from './tree.ts';

const windows = path.sep === '\\';

/** A tree at the very path where its files are, or would be, unpacked. */
export class Mount extends Tree {
  readonly cache: Cache;
  /** The name of this archive's folder in the cache. */
  readonly id: string;
  /** That folder's path. */
  readonly slot: string;
  readonly path: string;
  /** Files that this thread has seen to be whole on disk. */
  readonly unpacked = new WeakSet<FileNode>();

  #url: string | undefined;

  constructor(archive: Archive, cache: Cache) {
    super(archive);
    this.cache = cache;
    this.id = archive.manifest.digest.slice(0, 32);
    this.slot = path.join(cache.folder, this.id);
    this.path = this.slot + path.sep + MOUNT_NAME;
  }

  get url(): string {
    return (this.#url ??= process.getBuiltinModule('node:url').pathToFileURL(this.path).href);
  }
}

export const mounts: Mount[] = [];

export const mountOf = (node: TreeNode): Mount => node.tree as Mount;

export function absolutePath(node: TreeNode): string {
  const root = mountOf(node).path;
  return node.path ? root + path.sep + (windows ? node.path.replaceAll('/', '\\') : node.path) : root;
}

export const isWithin = (file: string, folder: string): boolean =>
  file.startsWith(folder) && (file.length === folder.length || file[folder.length] === path.sep);

let suspended = false;
let workingFolderIsPacked = false;

/** Runs launcher code that means the real disk, even at a mounted path. */
export function onDisk<T>(action: () => T): T {
  const before = suspended;
  suspended = true;
  try {
    return action();
  } finally {
    suspended = before;
  }
}

export function noteWorkingFolder(folder: string): void {
  workingFolderIsPacked = mountAt(folder) !== undefined;
}

/** The mount that holds an absolute, normalised path. */
export function mountAt(file: string): Mount | undefined {
  for (const mount of mounts) if (isWithin(file, mount.path)) return mount;
  return undefined;
}

/** A path as Node's bindings receive it, as plain text. */
export function pathText(file: unknown): string | undefined {
  if (typeof file === 'string') return windows && file.startsWith('\\\\?\\') ? file.slice(4) : file;
  return file instanceof Uint8Array ? pathText(Buffer.from(file).toString()) : undefined;
}

/** What a path names in a mounted tree. Undefined for any path that is the real disk's business. */
export function locate(file: unknown, followLast = true, links?: LinkNode[]): TreeNode | Miss | undefined {
  let text = suspended ? undefined : pathText(file);
  if (!text) return undefined;
  let mount = mountAt(text);
  if (!mount) {
    const relative = !path.isAbsolute(text);
    // A relative or untidy path can lead into a tree only from inside one, or by spelling out its folder.
    if (relative && workingFolderIsPacked) text = process.cwd() + path.sep + text;
    else if (mounts.some(({ id }) => text!.includes(id))) text = tidyUpToMount(text);
    else return undefined;
    mount = mountAt(text);
    if (!mount) return undefined;
  }
  const inside = text.slice(mount.path.length + 1);
  const found = mount.find(windows ? inside.replaceAll('\\', '/') : inside, followLast, links);
  return found.kind === 'exit' ? locate([mount.slot, ...found.rest].join(path.sep), followLast, links) : found;
}

/** Resolves the part before the mount point, and leaves the rest for the tree, where ".." respects links. */
function tidyUpToMount(file: string): string {
  const end = file.indexOf(MOUNT_NAME, Math.max(...mounts.map(({ id }) => file.indexOf(id))));
  if (end < 0) return file;
  return path.resolve(file.slice(0, end + MOUNT_NAME.length)) + file.slice(end + MOUNT_NAME.length);
}

/** The mount that lies below a folder. That folder need not exist on disk, yet `realpath` walks through it. */
export function mountBelow(file: unknown): Mount | undefined {
  const text = suspended ? undefined : pathText(file);
  return text ? mounts.find((mount) => isWithin(mount.slot, text)) : undefined;
}
