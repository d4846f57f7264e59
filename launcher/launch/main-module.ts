// Makes this process the one that `npm start` would have started, or has Node started a second time for that.
import path from 'node:path';
import { BootPackError } from '../base/errors.ts';
import { workingFolder } from '../base/fs.ts';
import { isMainThread, reportingFailure } from '../base/report.ts';
import type { ScriptCommand } from '../format/script.ts';
import { renewGlobalPaths } from '../node/modules/commonjs.ts';
import { forgetModule, removeEvalTraces, runMain } from '../node/modules/entry.ts';
import type { MainCommand } from '../script/main-command.ts';
import { installedBin, isTool, putIncludedNodeLast } from '../settings/as-installed.ts';
import { findMain } from '../settings/find-main.ts';
import { emulateThen, flagsToEmulate } from '../settings/preloads.ts';
import { relaunch } from '../supervisor/relaunch.ts';
import type { App } from '../values/app.ts';
import type { Start } from '../values/request.ts';
import type { Course } from './decide.ts';

/** Undefined where this Node will do, as it does for a command that runs as a child. */
export function secondStart(app: App, course: Course, command: MainCommand | undefined): Start | undefined {
  if (!command || !(course.needsNewNode || command.needsNewNode) || !isMainThread()) return undefined;
  return () => reportingFailure(() => relaunch(app, { ...course, flags: command.flags, env: command.envOfNewNode() }));
}

/** Returns the working directory that it has left. A worker shares that of its process, and may not change it. */
export function enterFolder(folder: string): string | undefined {
  if (!isMainThread()) return undefined;
  const first = (process.env.INIT_CWD = workingFolder() ?? folder);
  process.chdir(folder);
  if (process.env.PWD) process.env.PWD = process.cwd();
  return first;
}

export function startModuleOf({ manifest, root, origin }: App, command: ScriptCommand | undefined): string {
  const name = command?.module ?? manifest.startModule;
  if (name) return path.join(root, name);
  const remedy = 'Put it on the BOOTPACK_PATH of its host.';
  throw new BootPackError('BOOTPACK_NO_START_MODULE', `${origin.file} is a plugin with nothing to start`, remedy);
}

interface Main {
  file: string;
  /** The flags that the launcher carries out before it. */
  emulated: string[];
}

/** Sets the arguments, variables and flags that the app is to see. */
export function becomeMain(
  app: App,
  { settings, script, entry }: Course,
  command: MainCommand,
  firstFolder: string | undefined,
): Main {
  const { manifest, root, origin } = app;
  const mayBeInstalled = !settings.main && (entry !== origin.file || manifest.runtime);
  const linked = mayBeInstalled ? installedBin(app, entry) : undefined;
  const file = linked?.file ?? (settings.main ? findMain(app, settings.main) : startModuleOf(app, script.command));
  const isScripts = !settings.main && (!linked || file === path.join(root, manifest.startModule ?? ''));
  process.argv.splice(1, 1, linked?.shown ?? file, ...(settings.args ?? (isScripts ? command.args : [])));

  Object.assign(process.env, command.variables);
  if (manifest.runtime && isTool(app)) putIncludedNodeLast(manifest.runtime.slot);
  const preload = [...command.preload, ...(manifest.preload ?? [])];
  const { folder, defaulted } = script;
  const preloading = { preload, folder, firstFolder, env: process.env, defaulted };
  const emulated = preload.length > 0 || manifest.nodeOptions ? flagsToEmulate(app, preloading) : [];
  process.execArgv.push(...emulated);
  // Node has read NODE_PATH already, so once the variables and the environment files are in, it reads it again.
  if (command.setsNodePath) renewGlobalPaths();
  return { file, emulated };
}

/** On the next tick, Node has finished with the prelude, and the app's stack traces do not show it. */
export function runStartModule({ file, emulated }: Main, prelude: NodeJS.Module | undefined): void {
  process.nextTick(() => {
    if (prelude) forgetModule(prelude);
    else removeEvalTraces();
    if (emulated.length > 0) emulateThen(emulated, () => runMain(file));
    else runMain(file);
  });
}
