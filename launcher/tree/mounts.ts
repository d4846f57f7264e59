import type { Stats } from 'node:fs';
import path from 'node:path';
import { codeOf, isRefusal } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { below, isCaseBlind, isWindows, isWithin, pathText } from '../base/paths.ts';
import type { Cache } from '../cache/cache.ts';
import type { Archive } from '../format/archive.ts';
import { MOUNT_NAME } from '../format/layout.ts';
import { BARE_GROUND, type Ground } from './ground.ts';
import { type FileNode, type Found, type LinkNode, Tree, type TreeNode } from './tree.ts';

/** A tree at the very path where its files are, or would be, unpacked: in the cache, or over the app's home. */
export class Mount extends Tree {
  readonly cache: Cache;
  /** The name of this archive's folder in the cache. */
  readonly id: string;
  /** That folder's path. */
  readonly slot: string;
  /** The tree's root in the cache. Where there is a home, packages are still unpacked here, and it is a second way in. */
  readonly store: string;
  /** The tree's root, as the app sees it. */
  path: string;
  ground = BARE_GROUND;
  /** Where this thread has seen files to be whole on disk. */
  readonly unpacked = new WeakMap<FileNode, string>();

  #url: string | undefined;

  constructor(archive: Archive, cache: Cache) {
    super(archive);
    this.cache = cache;
    this.id = archive.manifest.digest.slice(0, 32);
    this.slot = below(cache.folder, this.id);
    this.path = this.store = this.slot + path.sep + MOUNT_NAME;
  }

  /** Comes before anything has been told the tree's path. */
  standOn(ground: Ground, root = this.store): void {
    this.ground = ground;
    this.path = root;
  }

  get url(): string {
    return (this.#url ??= process.getBuiltinModule('node:url').pathToFileURL(this.path).href);
  }
}

export const mounts: Mount[] = [];

/** Only the app, whose mount is the first, can stand on anything but the cache. */
export const appGround = (): Ground => mounts[0]?.ground ?? BARE_GROUND;

export const mountOf = (node: TreeNode): Mount => node.tree as Mount;

export function absolutePath(node: TreeNode, root = mountOf(node).path): string {
  return node.path ? root + path.sep + (isWindows ? node.path.replaceAll('/', '\\') : node.path) : root;
}

/** What Node's loaders make of a path that led to a node. Undefined where they would keep the case that it was given in. */
export function loadedPath(node: TreeNode, given: string): string | undefined {
  const file = absolutePath(node);
  return file === given || !isCaseBlind ? file : undefined;
}

/** A path below a root, as a tree spells it. */
export const pathInTree = (file: string, root: string): string =>
  isWindows ? file.slice(root.length + 1).replaceAll('\\', '/') : file.slice(root.length + 1);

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

export const existsOnDisk = (file: string): boolean => onDisk(() => fs.existsSync(file));

/** What the disk itself has at a path. Null where it has an objection, such as a file in place of a folder. */
export function statOnDisk(file: string): Stats | null | undefined {
  try {
    return onDisk(() => fs.lstatSync(file, { throwIfNoEntry: false }));
  } catch (error) {
    if (isRefusal(error) || codeOf(error) === 'ERR_INVALID_ARG_VALUE') return null;
    throw error;
  }
}

export function namesOnDisk(folder: string): string[] {
  return existsOnDisk(folder) ? onDisk(() => fs.readdirSync(folder)) : [];
}

type Alias = [link: string, target: FileNode, holds: () => boolean];
let alias: Alias | undefined;

/** Makes one path outside the trees a link to a packed file, and returns that path. */
export const addAlias = (...given: Alias): string => (alias = given)[0];

export const isOnDisk = (): boolean => suspended;

export function noteWorkingFolder(folder: string): void {
  workingFolderIsPacked = mountAt(folder) !== undefined;
}

/** The mount that holds an absolute, normalised path. */
export function mountAt(file: string): Mount | undefined {
  // The cache can lie inside a home, so it comes first.
  for (const mount of mounts) if (isWithin(file, mount.store)) return mount;
  return mounts[0] && isWithin(file, mounts[0].path) ? mounts[0] : undefined;
}

/** Whether text has the name of a tree's folder in the cache. */
export const namesMount = (text: string): boolean => mounts.some(({ id }) => text.includes(id));

/** What a path names in a mounted tree. Undefined for any path that is the real disk's business. */
export function locate(file: unknown, followLast = true, links?: LinkNode[]): Found | undefined {
  let text = suspended ? undefined : pathText(file);
  if (!text) return undefined;
  if (text === alias?.[0] && alias[2]()) {
    return followLast ? alias[1] : { ...alias[1], kind: 'link', target: absolutePath(alias[1]) };
  }
  let mount = mountAt(text);
  const ground = mount?.ground ?? appGround();
  const spelled = ground.spell(text);
  if (spelled) return ground.locate(spelled, followLast, links);
  if (!mount) {
    // A relative or untidy path can lead into the cache only from inside it, or by spelling out the tree's folder.
    if (workingFolderIsPacked && !path.isAbsolute(text)) text = process.cwd() + path.sep + text;
    else if (namesMount(text)) text = tidyUpToMount(text);
    else return undefined;
    mount = mountAt(text);
  }
  if (!mount || !isWithin(text, mount.store)) return undefined;
  const found = mount.find(pathInTree(text, mount.store), followLast, links);
  return found.kind === 'exit' ? locate([mount.slot, ...found.rest].join(path.sep), followLast, links) : found;
}

/** What the archive has at a path, even where the disk has something too. */
export const findPacked = (file: unknown, links?: LinkNode[]): Found | undefined =>
  appGround().spell(file) ? appGround().packedAt(file, links) : locate(file, true, links);

/** Whether a path leads into a tree, whoever answers for it there. */
export const leadsIntoTree = (file: unknown, followLast = true): boolean =>
  (locate(file, followLast) ?? appGround().spell(file)) !== undefined;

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
