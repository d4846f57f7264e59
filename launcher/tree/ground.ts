import type { Call } from '../node/files/shapes.ts';
import type { Watch } from '../node/files/watchers.ts';
import type { Found, LinkNode, TreeNode } from './tree.ts';

/** Puts nodes on disk at their paths in the tree, for one pass of unpacking. */
export interface NodeWriter {
  write(node: TreeNode): void;
  /** Whether some of the app's own files, and some packages, could not be put there. */
  readonly missed: { files: boolean; packages: boolean };
  /** Whether the user has to be told, if they were required. */
  isAtFault(): boolean;
}

/**
 * What a tree stands on. In the cache the archive answers for every path, and nothing can be written. A home is a real
 * folder that has a say. Paths are given as the app gave them, and need not lead here at all.
 */
export interface Ground {
  /** Whether the app can keep files of its own here, and whether it can among the packages. */
  readonly takesWrites: boolean;
  readonly opensPackages: boolean;
  /** A path as one that starts with the tree's root, if the disk has a say on it. */
  spell(file: unknown): string | undefined;
  /** What answers for a spelled path. Undefined where the disk does. */
  locate(text: string, followLast: boolean, links?: LinkNode[]): Found | undefined;
  /** What the archive has at a path on which the disk has a say. */
  packedAt(file: unknown, links?: LinkNode[]): Found | undefined;
  /** The path to give the system, which cannot pass through folders and links that only the archive has. */
  route<T>(file: T, followLast: boolean, isWrite?: boolean): T | string;
  /** Whether the archive answers whatever the disk holds, so that nothing can be written there. */
  isSealed(found: Found): boolean;
  whyReadOnly(found: Found): string | undefined;
  /** Whether a path names the same in every run, and whether a request leads to it in each. Imports give no request. */
  isFixedPath(file: string): boolean;
  isFixedResolution(file: string, folder: string, request?: string): boolean;
  /** The text of a package.json that only the disk has. Null if it has none, and undefined to have Node look. */
  readManifest(file: string): string | null | undefined;
  /** These let the app see what is hidden from it: a package in a node_modules on disk, and the archive's own file. */
  reveal(folder: string): void;
  showArchive(isShown: boolean): void;

  /** Adapts node:fs, around the functions that serve the tree. */
  serve(): void;
  /** Readies the disk to open a file for a write. Returns whether the system is to do that. */
  prepareOpen(file: unknown, flags: number, call: Call): boolean;
  /** What a watcher has to watch on disk. Undefined if the path will never change. */
  watch(file: unknown, polls: boolean): Watch | undefined;
  /** Puts a node on disk, with the folders above it. */
  copyOut(node: TreeNode, isToChange?: boolean): void;
  /** Puts there the links and folders that a path passes, and returns the path to give the system. */
  pathOnDisk(file: string): string;
  /** For native code, children and shells, which see only the disk: every folder and database, and the secrets. */
  prepareDisk(): void;
  linkSecrets(): void;
  /** Returns what has to be done once a child that names these paths has ended. */
  watchChild(files: string[]): (() => void) | undefined;
  writer(toStore: (node: TreeNode) => void): NodeWriter;
}

const nothing = (): undefined => undefined;
const always = (): boolean => true;
const same = <T>(file: T): T => file;

/** The archive's folder in the cache. */
export const BARE_GROUND: Ground = {
  takesWrites: false,
  opensPackages: false,
  spell: nothing,
  locate: nothing,
  packedAt: nothing,
  route: same,
  isSealed: always,
  whyReadOnly: nothing,
  isFixedPath: always,
  isFixedResolution: always,
  readManifest: nothing,
  reveal: nothing,
  showArchive: nothing,
  serve: nothing,
  prepareOpen: () => false,
  watch: nothing,
  copyOut: nothing,
  pathOnDisk: same,
  prepareDisk: nothing,
  linkSecrets: nothing,
  watchChild: nothing,
  writer: (write) => ({ write, missed: { files: false, packages: false }, isAtFault: () => false }),
};
