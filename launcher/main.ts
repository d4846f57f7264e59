// The launcher proper. The stub in an archive's prelude calls `prepare`, through boot.ts, and then what that returns.
import { BootPackError } from './errors.ts';
import { resolveInHooksThread } from './modules/imports.ts';
import { commonJsModule } from './modules/loaders.ts';
import { fs } from './node/fs.ts';
import { binding, type Internal, openInternals } from './node/internals.ts';
import { part } from './parts.ts';
import { debug, fail } from './report.ts';
import {
  announce,
  enterFolder,
  forgetModule,
  joinRealms,
  LAUNCH_VARIABLES,
  launchSettings,
  movesToProject,
  startModuleOf,
} from './start/app.ts';
import { removeEvalTraces } from './start/eval-traces.ts';
import { install } from './start/install.ts';
import { openRuntime } from './start/open.ts';
import type { Request, Runtime } from './start/runtime.ts';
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

function prepareApp(runtime: Runtime, request: Request): Start {
  const settings = request.settings!;
  // They are meant for this app, not for other archives that it starts.
  for (const name of LAUNCH_VARIABLES) delete process.env[name];
  if (settings.path.length > 0) runtime.deployment = part('plugins').deploy(runtime, settings.path, hasInternals);
  if (hasInternals) joinRealms(runtime);
  if (movesToProject(runtime, settings)) enterFolder(runtime.project);
  announce(runtime);
  const startModule = settings.main ? part('settings').findMain(runtime, settings.main) : startModuleOf(runtime);
  process.argv.splice(1, 1, startModule, ...settings.args);
  if (request.role === 'direct') process.execArgv = process.execArgv.slice(0, process.execArgv.lastIndexOf('-e'));
  const { preload, nodeOptions } = runtime.manifest;
  if (preload || nodeOptions) runtime.emulatedFlags = part('preload').flagsToEmulate(runtime, hasInternals);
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
  const { role } = request;
  const isApp = role === 'main' || role === 'direct';
  if (isApp && process.env.BOOTPACK_MODE) return () => part('tools').runTools(runtime, process.argv.slice(2));
  if (isApp) {
    const { home } = (request.settings = launchSettings(runtime));
    if (home || (home === undefined && runtime.origin.kind === 'archive')) {
      part('home').chooseHome(runtime, home, hasInternals);
    }
  } else if (runtime.home) part('home').joinHome(runtime, runtime.home);
  if (role === 'main' && runtime.manifest.nodeOptions && part('relaunch').isNeeded(runtime)) {
    return () => part('relaunch').relaunch(runtime);
  }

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
