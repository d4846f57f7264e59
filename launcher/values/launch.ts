// What is decided once for an app, and what its workers and children are handed. All of it is plain JSON.
import type { BootPackError } from '../base/errors.ts';
import type { Cache } from '../cache/cache.ts';
import type { LauncherWindow } from '../format/stub.ts';

export interface HomePlace {
  /** A real path, over which the tree's root is mounted. */
  root: string;
  /** What else the folder is: the project that the archive was built from, or some other installation. */
  holds?: 'project' | 'installation';
  /** The link that the archive was started by, if it was. */
  link?: string;
}

export interface Homeless {
  cause: string;
  /** Set where the app evidently needs a home. */
  warning?: BootPackError;
}

export interface Launch {
  readonly home: HomePlace | undefined;
  /** The folders that the start script has put on PATH. */
  readonly searchPath: string[];
  readonly isLibrary: boolean;
  /** No trace of an earlier run was found, so nothing is spent on a start-up cache. */
  readonly isFirstRun: boolean;
}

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

/** The launch, and what it takes to open the same files again. */
export interface Handoff {
  launch: Launch;
  origin: Origin;
  deployment: Deployment | undefined;
  cache: Cache;
  mode: 'mounted' | 'unpacked';
  /** The process whose descriptors are named here, and its release of Node, which therefore needs no self-test. */
  pid: number;
  node: string;
}
