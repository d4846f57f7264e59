// From an opened archive to its Start-Module.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { fs } from '../base/fs.ts';
import { forgetModule, removeEvalTraces, runMain } from '../node/modules/entry.ts';
import { deploy } from '../plugins/deploy.ts';
import { applyScript } from '../script/app-flags.ts';
import { runCommands } from '../script/shell/commands.ts';
import { readScript, type ScriptStart } from '../script/start.ts';
import { linkedBin } from '../settings/bin-name.ts';
import { findMain } from '../settings/find-main.ts';
import { needsRestart } from '../settings/flags.ts';
import { emulateThen } from '../settings/preloads.ts';
import type { LaunchSettings } from '../settings/settings.ts';
import { withMounted } from '../tree/mounts.ts';
import type { Request, Runtime } from '../values/runtime.ts';
import {
  announce,
  enterFolder,
  joinRealms,
  LAUNCH_VARIABLES,
  launchSettings,
  movesToProject,
  startModuleOf,
} from './app.ts';
import { reportingFailure } from './failure.ts';
import { chooseHome, chooseHomeOfBin } from './move-in.ts';
import { relaunch } from './relaunch.ts';
import { manifestSeenByNode } from './seen-manifest.ts';

export type Start = () => unknown;

/** How an app is to start. */
export interface Course {
  settings: LaunchSettings;
  script: ScriptStart | undefined;
  /** The path that it was started by: the archive's own, or a link to it. */
  entry: string;
  /** Starts Node a second time. Set where that takes other flags or variables. */
  restart?: Start;
}

/** The flags that Node was given, without the stub of a direct start. */
const ownFlags = ({ role }: Request): string[] =>
  role === 'direct' ? process.execArgv.slice(0, process.execArgv.lastIndexOf('-e')) : process.execArgv;

export function settleIn(runtime: Runtime, request: Request): Course {
  const { manifest, origin } = runtime;
  const script = (manifest.script ?? manifest.env ?? manifest.preload) && readScript(runtime);
  const settings = launchSettings(runtime);
  const started = path.resolve(process.argv[1]);
  const entry =
    started === origin.file || attempt(() => fs.realpathSync(started)) !== origin.file ? origin.file : started;
  const course: Course = { settings, script, entry };
  const seenManifest = runtime.isUnpacked && request.role === 'main' && manifestSeenByNode(runtime);
  if (manifest.isAlsoTool && origin.kind === 'archive' && !settings.home) {
    const isService = settings.home === undefined && chooseHomeOfBin(runtime, entry);
    if (!isService) runtime.manifest = { ...manifest, script: undefined };
  } else if (settings.home || (settings.home === undefined && origin.kind === 'archive')) {
    chooseHome(runtime, settings.home, entry);
  }
  if (script?.runsAsChild(settings)) return course;
  // Files that flags name are looked for, and unpacked, before Node has been adapted to the tree.
  const again = script && withMounted(runtime.mount, () => script.restart());
  const isNeeded =
    again?.isNeeded ||
    ((request.role === 'main' || request.lacksFlags) && manifest.nodeOptions && needsRestart(runtime)) ||
    (seenManifest && seenManifest.isOutdated());
  if (isNeeded && isMainThread()) {
    course.restart = () =>
      reportingFailure(() => relaunch(runtime, entry, ownFlags(request), again?.flags, again?.env()));
  }
  return course;
}

/** `finishLoaders` is called once the loader path is known, and before anything is resolved. */
export function prepareApp(runtime: Runtime, request: Request, course: Course, finishLoaders: () => void): Start {
  const { settings, script } = course;
  // They are meant for this app, not for other archives that it starts.
  for (const name of LAUNCH_VARIABLES) delete process.env[name];
  runtime.mount?.ground.showArchive(false);
  if (settings.path.length > 0) runtime.deployment = deploy(runtime, settings.path);
  joinRealms(runtime);
  finishLoaders();
  if (script?.needsFolder(settings) || movesToProject(runtime, settings)) {
    enterFolder(runtime, script?.folder ?? runtime.project);
  }
  announce(runtime);
  if (request.role === 'direct') process.execArgv = ownFlags(request);
  const children = script?.children(settings) ?? [];
  if (children.length === 0) return prepareMain(runtime, request, course);
  const then = (): unknown => reportingFailure(() => prepareMain(runtime, request, course))();
  return () => runCommands(runtime, script!, children, script!.runsAsChild(settings) ? undefined : then);
}

function prepareMain(runtime: Runtime, request: Request, { settings, script, entry }: Course): Start {
  const { nodeOptions } = runtime.manifest;
  const linked = !settings.main && entry !== runtime.origin.file && linkedBin(runtime, entry);
  const startModule = linked || (settings.main ? findMain(runtime, settings.main) : startModuleOf(runtime));
  const isScripts =
    !settings.main && (!linked || linked === path.join(runtime.root, runtime.manifest.startModule ?? ''));
  const args = settings.args ?? ((isScripts && script?.main.args) || []);
  process.argv.splice(1, 1, linked && !runtime.isUnpacked ? entry : startModule, ...args);
  if (script ?? nodeOptions) applyScript(runtime, script);
  process.execArgv.push(...runtime.emulatedFlags);
  runtime.execArgv = [...process.execArgv];

  // On the next tick, Node has finished with the prelude, and the app's stack traces do not show it.
  return () =>
    process.nextTick(() => {
      if (request.role === 'direct') removeEvalTraces();
      else forgetModule(request.module!);
      if (runtime.emulatedFlags.length > 0) emulateThen(runtime.emulatedFlags, () => runMain(startModule));
      else runMain(startModule);
    });
}
