// What each step of a start gives to the next.
import path from 'node:path';
import type { Attributes, Manifest } from '../format/manifest.ts';
import type { Mount } from '../tree/mounts.ts';
import type { FileNode } from '../tree/tree.ts';
import type { Deployment, Handoff, Homeless, HomePlace, Launch, Origin } from './launch.ts';
import type { Boot, Request, ThreadFlags } from './request.ts';

/** What is to be run, read and checked. */
export interface Opened extends Readonly<Boot> {
  readonly origin: Origin;
  readonly manifest: Manifest;
  readonly attributes: Attributes;
  /** Absent when the project runs in place. */
  readonly mount: Mount | undefined;
  readonly mode: Mode;
}

/** The same, at the place that was decided for it. */
export interface App extends Opened {
  readonly launch: Launch;
  /** The tree's root, and the project's folder in it. */
  readonly root: string;
  readonly project: string;
  readonly deployment: Deployment | undefined;
}

/** A thread, as its workers and children inherit it. It is asked as each one starts. */
export interface Parent {
  readonly app: App;
  readonly flags: ThreadFlags;
}

/** Where a home is looked for. `wanted` is a path, true for the archive's `folder`, or undefined to let that decide. */
export type HomeWish = { mount: Mount; folder: string; wanted: string | true | undefined };

/** How Node gets to see the app's files: mounted, or unpacked. */
export interface Mode {
  readonly name: Handoff['mode'];
  /** Whether the packages lie in a home as well. */
  readonly fillsHome: boolean;
  /** Has the last word on the home. `choose` applies the usual rules. */
  placeHome(wish: HomeWish, choose: (wish: HomeWish) => HomePlace | Homeless): HomePlace | Homeless;
  /** Whether Node, on its way to `node ARCHIVE`, has read something that the home is about to change. */
  outdatesNode(mount: Mount, home: HomePlace): boolean;
  /** Adapts Node to the tree, for the life of this thread. */
  install(thread: Parent, request: Request, hasPlugins: boolean): void;
  /** Comes once all that has a say in resolution is in place, and before anything is resolved. */
  finish(thread: Parent, request: Request): void;
  /** Puts on disk what a plugin needs there. */
  unpack(plugin: Mount): void;
  /** The path under which a bin sees itself, when the archive was started through a link of its name. */
  pathOfBin(link: string, bin: FileNode, holds: () => boolean): string | undefined;
  /** What the thread of `module.register` gets as its first hook. */
  readonly resolveHook: unknown;
}

/** Where `bootpack.properties`, provided packages and relative entries of the loader path are looked for. */
export function archiveFolder({ origin, manifest }: Opened): string {
  if (origin.kind === 'archive') return path.dirname(origin.file);
  return origin.kind === 'unzipped' ? origin.file : path.join(origin.file, manifest.project ?? '');
}

export function handoffOf({ launch, origin, deployment, cache, mode }: App): Handoff {
  const parent = { pid: process.pid, node: process.version };
  return { launch, origin, deployment, cache: { ...cache, complaint: undefined }, mode: mode.name, ...parent };
}
