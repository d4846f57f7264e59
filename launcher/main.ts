// The launcher proper. The stub in an archive's prelude calls `prepare`, through boot.ts, and then what that returns.
import path from 'node:path';
import { attempt, BootPackError } from './base/errors.ts';
import { resolveInHooksThread } from './node/imports.ts';
import { commonJsModule } from './node/loaders.ts';
import { fs } from './base/fs.ts';
import { binding, type Internal, openInternals } from './node/internals.ts';
import { part } from './base/parts.ts';
import { debug, fail } from './base/report.ts';
import {
  announce,
  enterFolder,
  forgetModule,
  isMainThread,
  joinRealms,
  LAUNCH_VARIABLES,
  launchSettings,
  movesToProject,
  startModuleOf,
} from './start/app.ts';
import { removeEvalTraces } from './node/eval-traces.ts';
import { install } from './start/install.ts';
import { openRuntime } from './start/open.ts';
import type { Request, Runtime } from './app/runtime.ts';
import { withMounted } from './tree/mounts.ts';
import { useNativeCrc32 } from './zip/zlib.ts';

type Start = () => unknown;

/** The archives in this thread, by where they are mounted. Shared by every copy and version of the launcher. */
const launched: Map<string, (request: Request) => Start> = ((process as Internal)[Symbol.for('boot-pack.launched')] ??=
  new Map());

let hasInternals = false;

const loaderOfCommonJs = (): Internal => (hasInternals ? commonJsModule() : process.getBuiltinModule('node:module'));

/** Shows the user a launcher's own failure, and lets every other error take its course. */
function reportingFailure<T>(request: Request, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (error instanceof BootPackError && request.role !== 'library') fail(error);
    throw error;
  }
}

/** The flags that Node was given, without the stub of a direct start. */
const ownFlags = ({ role }: Request): string[] =>
  role === 'direct' ? process.execArgv.slice(0, process.execArgv.lastIndexOf('-e')) : process.execArgv;

/** Reads how the app is to start. Returns what starts Node a second time, if that takes other flags or variables. */
function settleIn(runtime: Runtime, request: Request): Start | undefined {
  const { manifest, origin } = runtime;
  const script = (request.script =
    (manifest.script ?? manifest.env ?? manifest.preload) && new (part('script').ScriptStart)(runtime));
  const settings = (request.settings = launchSettings(runtime));
  const started = path.resolve(process.argv[1]);
  request.entry =
    started === origin.file || attempt(() => fs.realpathSync(started)) !== origin.file ? origin.file : started;
  if (settings.home || (settings.home === undefined && origin.kind === 'archive')) {
    part('home').chooseHome(runtime, settings.home, hasInternals);
  }
  if (script?.runsAsChild(settings)) return undefined;
  // Files that flags name are looked for, and unpacked, before Node has been adapted to the tree.
  const restart = script && withMounted(runtime.mount, () => script.restart());
  const isNeeded =
    restart?.isNeeded || (request.role === 'main' && manifest.nodeOptions && part('preload').needsRestart(runtime));
  if (!isNeeded || !isMainThread()) return undefined;
  return () => part('relaunch').relaunch(runtime, request.entry!, ownFlags(request), restart?.flags, restart?.env());
}

function prepareApp(runtime: Runtime, request: Request): Start {
  const { script } = request;
  const settings = request.settings!;
  // They are meant for this app, not for other archives that it starts.
  for (const name of LAUNCH_VARIABLES) delete process.env[name];
  if (settings.path.length > 0) runtime.deployment = part('plugins').deploy(runtime, settings.path, hasInternals);
  if (hasInternals) joinRealms(runtime);
  if (script?.needsFolder(settings) || movesToProject(runtime, settings)) {
    enterFolder(runtime, script?.folder ?? runtime.project);
  }
  announce(runtime);
  if (request.role === 'direct') process.execArgv = ownFlags(request);
  script?.runSteps(settings);
  if (script?.runsAsChild(settings)) return () => reportingFailure(request, () => script.runAsChild(settings));

  const { preload = [], nodeOptions, script: { main } = {} } = runtime.manifest;
  const linked =
    !settings.main &&
    hasInternals &&
    request.entry !== runtime.origin.file &&
    part('binName').linkedBin(runtime, request.entry!);
  const startModule =
    linked || (settings.main ? part('settings').findMain(runtime, settings.main) : startModuleOf(runtime));
  // The arguments of a package's program are no use to another module.
  const args = settings.args ?? (settings.main && main?.needsFolder ? [] : (script?.main.args ?? []));
  process.argv.splice(1, 1, linked ? request.entry! : startModule, ...args);
  script?.setVariables();
  const preloading = {
    preload: [...(script?.main.preload ?? []), ...preload],
    folder: script?.folder ?? runtime.project,
    env: process.env,
    defaulted: script?.defaulted ?? new Set<string>(),
  };
  if (preloading.preload.length > 0 || nodeOptions) {
    runtime.emulatedFlags = part('preload').flagsToEmulate(runtime, preloading, hasInternals);
  }
  script?.renewSearchPath();
  process.execArgv.push(...runtime.emulatedFlags);
  runtime.execArgv = [...process.execArgv];

  // On the next tick, Node has finished with the prelude, and the app's stack traces do not show it.
  return () =>
    process.nextTick(() => {
      const Module = loaderOfCommonJs();
      if (request.role === 'direct') removeEvalTraces(Module);
      else forgetModule(Module, request.module!);
      if (runtime.emulatedFlags.length > 0) part('preload').emulate(runtime.emulatedFlags);
      Module.runMain(startModule);
    });
}

function prepareRole(runtime: Runtime, request: Request): Start {
  const { role, task, module } = request;
  const { mount } = runtime;
  if (role === 'hooks') return () => resolveInHooksThread;
  if (role === 'attach') {
    if (!runtime.isLibrary) announce(runtime);
    runtime.execArgv = [...process.execArgv];
    return () => task && part('workers').perform(runtime, task, loaderOfCommonJs());
  }
  if (mount?.archive.index.unpack.length) part('unpack').unpackRequired(mount);
  if (role !== 'library') return prepareApp(runtime, request);
  const startModule = startModuleOf(runtime);
  return () => (module!.exports = module!.require(startModule));
}

function launch(request: Request): Start {
  hasInternals = openInternals();
  if (hasInternals) useNativeCrc32(binding('zlib').crc32);
  const runtime = openRuntime(request);
  if (process.env.BOOTPACK_SUPERVISED) part('relaunch').joinSupervisor();
  const { role } = request;
  const isApp = role === 'main' || role === 'direct';
  if (isApp && process.env.BOOTPACK_MODE) return () => part('tools').runTools(runtime, process.argv.slice(2));
  const restart = isApp && settleIn(runtime, request);
  if (restart) return restart;
  if (!isApp && runtime.home) part('home').joinHome(runtime, runtime.home);

  const earlier = launched.get(runtime.root);
  if (earlier) {
    if (request.fd !== undefined && !request.handoff) fs.closeSync(request.fd);
    return earlier(request);
  }
  launched.set(runtime.root, (next) => reportingFailure(next, () => prepareRole(runtime, next)));
  if (hasInternals) {
    install(runtime, request);
    if (!isApp) joinRealms(runtime);
  } else if (runtime.mount) {
    debug("this Node's internals are out of reach, so the whole archive is unpacked");
    part('unpack').unpackEverything(runtime.mount);
  }
  return prepareRole(runtime, request);
}

export const prepare = (request: Request): Start => reportingFailure(request, () => launch(request));
