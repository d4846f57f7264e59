import path from 'node:path';
import type { LauncherCode } from '../base/parts.ts';
import type { Cache } from '../cache/cache.ts';
import type { Attributes, Manifest } from '../format/manifest.ts';
import type { LauncherWindow } from '../format/stub.ts';
import type { Training } from '../format/training.ts';
import type { HomePlace } from '../home/site.ts';
import type { Mount } from '../tree/mounts.ts';

/** Where this launcher came from, and so where another thread or process gets it. */
export type Origin =
  // `fd` is absent for an archive inside another, whose descriptor means something in this thread only.
  | { kind: 'archive'; file: string; fd?: number; window: LauncherWindow; sha256: string; stampAt: number }
  | { kind: 'unzipped'; launcher: string; file: string }
  | { kind: 'in place'; launcher: string; file: string; manifest: string; compiled?: string };

/** What the loader path has added to an app. */
export interface Deployment {
  /** In dependency order. */
  plugins: { file: string; fd: number; digest: string; sha256: string }[];
  /** The folder of each plain package, by name. */
  shared: Record<string, string>;
}

/** All that a worker or a child needs in order to see the same tree. Plain JSON. */
export interface Handoff {
  origin: Origin;
  cache: Cache;
  /** The process whose descriptors are named here. */
  pid: number;
  deployment?: Deployment;
  home?: HomePlace;
  /** The folders that the start script has put on PATH. */
  searchPath?: string[];
  isLibrary: boolean;
  /** The app runs from real files, with the door to Node's internals shut. */
  isUnpacked: boolean;
  /** The release of Node that needs no self-test, as the parent runs on it. */
  node: string;
  /** This run found no trace of an earlier one, so it spends nothing on a start-up cache. */
  isFirstRun?: boolean;
}

/** What a worker, or a child started through `-e`, was asked to run. */
export interface Task {
  kind: 'file' | 'eval' | 'url' | 'manager';
  entry: string;
  /** What it should see as process.execArgv. */
  execArgv: string[];
  /** The part of that which the launcher carries out, because Node would do so before the tree is there. */
  emulatedFlags: string[];
}

/** What the first stage of the launcher has found. */
export interface Boot {
  cache: Cache;
  /** Where V8's code for the launcher is kept. */
  codeFile: string | undefined;
  code: LauncherCode;
  training: Training | undefined;
  /** How the names of the self-test's verdicts start. */
  verdictFile: string;
}

/** What the stub asks of the launcher. */
export interface Request {
  role: 'main' | 'direct' | 'library' | 'attach' | 'hooks' | 'self-test';
  file: string;
  fd?: number;
  /** The launcher's own bytes. Absent when it was loaded as an ordinary file. */
  code?: Buffer;
  window?: LauncherWindow;
  /** The CommonJS module of the archive or the launcher. */
  module?: NodeJS.Module;
  handoff?: Handoff;
  task?: Task;
  /** It runs as the first `--require` of a child, and of each of that child's threads. */
  isPreload?: boolean;
  preloadFile?: string;
  /** Node was started by a Windows executable, which can give it no flags. */
  lacksFlags?: boolean;
  /** Added by boot.ts. */
  boot?: Boot;
}

export interface Runtime extends Handoff {
  manifest: Manifest;
  attributes: Attributes;
  /** Absent when the project runs in place. */
  mount: Mount | undefined;
  /** The tree's root, and the project's folder in it. */
  root: string;
  project: string;
  /** The working directory that the app was started in, if it has moved. */
  firstFolder?: string;
  /** What a worker inherits. */
  execArgv: string[];
  emulatedFlags: string[];
}

/** Where `bootpack.properties`, provided packages and relative entries of the loader path are looked for. */
export function archiveFolder({ origin, project }: Runtime): string {
  if (origin.kind === 'archive') return path.dirname(origin.file);
  return origin.kind === 'unzipped' ? origin.file : project;
}
