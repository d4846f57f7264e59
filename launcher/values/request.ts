// What the launcher is asked to do.
import type { LauncherCode } from '../base/parts.ts';
import type { Cache } from '../cache/cache.ts';
import type { LauncherWindow } from '../format/stub.ts';
import type { Training } from '../format/training.ts';
import type { Handoff } from './launch.ts';

/** `node ARCHIVE` has a module. A direct start has none, and nor has a Windows executable, which can give Node no flags. */
export interface AppCall {
  role: 'app';
  module?: NodeJS.Module;
  lacksFlags?: boolean;
}

export interface ThreadFlags {
  /** What a thread sees as process.execArgv. */
  execArgv: string[];
  /** The part of that which the launcher carries out, because Node would do so before the tree is there. */
  emulated: string[];
}

/** What a worker, or a child started through `-e`, was asked to run. With "flags", Node itself runs what follows. */
export interface Task {
  kind: 'file' | 'eval' | 'url' | 'flags';
  entry: string;
  flags: ThreadFlags;
}

/** From an app to one of its threads or children. */
export type ParentsCall = { handoff: Handoff } & (
  | { role: 'task'; task: Task }
  // The first `--require` of a child, and of each of that child's threads.
  | { role: 'preload'; preload: string }
  // The stand-in for npm, with the variables of the real environment that the scripts have defaults for.
  | { role: 'manager'; variables: NodeJS.ProcessEnv }
  | { role: 'hooks' }
  | { role: 'self-test' }
);

/** The launcher's own bytes, with the archive that they were read from. Or else the file that it was loaded as. */
export type LauncherSource =
  { file: string; code: Buffer; fd: number; window: LauncherWindow } | { file: string; code?: undefined };

export type Request = LauncherSource & (AppCall | { role: 'library'; module: NodeJS.Module } | ParentsCall);

export type AppRequest = LauncherSource & AppCall;

export const handoffIn = (request: Request): Handoff | undefined =>
  request.role === 'app' || request.role === 'library' ? undefined : request.handoff;

/** What the launcher answers. The stub calls it once its own frames and its `catch` are out of the way. */
export type Start = () => unknown;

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
