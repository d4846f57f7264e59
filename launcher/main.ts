// The launcher proper. The stub in an archive's prelude calls `prepare`, through boot.ts, and then what that returns.
import { fs } from './base/fs.ts';
import { isWindows } from './base/paths.ts';
import { debug, fail } from './base/report.ts';
import { perform } from './children/workers.ts';
import { announce, joinRealms, startModuleOf } from './launch/app.ts';
import { standInForNode } from './launch/executable.ts';
import { reportingFailure } from './launch/failure.ts';
import { type Course, prepareApp, settleIn, type Start } from './launch/launch-app.ts';
import { joinParentsHome } from './launch/move-in.ts';
import { openRuntime } from './launch/open.ts';
import { install } from './modes/mounted.ts';
import { finishUnpacked, installUnpacked } from './modes/unpacked.ts';
import { isDoorOpen, isKnownRelease, openDoor } from './node/door.ts';
import { keepOutOfCompileCache } from './node/modules/compile-cache.ts';
import { resolveInHooksThread } from './node/modules/imports.ts';
import { endOnUnhandledSignals } from './node/processes/first-process.ts';
import { standInForManager } from './script/shell/stand-in.ts';
import { runSelfTest, sampleRuntime } from './self-test/self-test.ts';
import { passesSelfTest } from './self-test/verdict.ts';
import { joinSupervisor } from './supervisor/supervise.ts';
import { runTools } from './tools/commands.ts';
import { mounts } from './tree/mounts.ts';
import { placeIncludedNode } from './unpack/included-node.ts';
import { unpackRequired } from './unpack/unpack.ts';
import type { Request, Runtime } from './values/runtime.ts';

type Launched = (request: Request, course?: Course) => Start;

const shared = process as unknown as Record<symbol, Map<string, Launched>>;
/** The archives in this thread, by where they are mounted. Shared by every copy and version of the launcher. */
const launched = (shared[Symbol.for('boot-pack.launched')] ??= new Map<string, Launched>());

const isApp = ({ role }: Request): boolean => role === 'main' || role === 'direct';
const wantsTools = (request: Request): boolean =>
  isApp(request) && !['', 'unpacked'].includes(process.env.BOOTPACK_MODE ?? '');

/** Opens the archive, and the door to Node's internals where that is wanted and known to work. */
function open(request: Request): Runtime {
  const { handoff, boot } = request;
  const isWanted = !(handoff ? handoff.isUnpacked : process.env.BOOTPACK_MODE === 'unpacked') && !process.permission;
  const isTrusted =
    isWanted && (isKnownRelease() || handoff?.node === process.version || fs.existsSync(`${boot!.verdictFile}-passed`));
  if (isTrusted) openDoor();
  const runtime = openRuntime(request);
  if (isWindows && runtime.manifest.runtime) standInForNode(runtime);
  if (runtime.manifest.runtime && runtime.mount && !isDoorOpen()) placeIncludedNode(runtime.mount);
  if (isWanted && !isTrusted && !wantsTools(request) && passesSelfTest(runtime, boot!.verdictFile)) openDoor();
  runtime.isUnpacked = !isDoorOpen();
  return runtime;
}

function prepareRole(runtime: Runtime, request: Request, course?: Course): Start {
  const { role, task, module } = request;
  const { mount, isUnpacked } = runtime;
  const finishLoaders = (): unknown => (isUnpacked ? finishUnpacked(runtime, request) : resolveInHooksThread);
  if (role === 'hooks') return finishLoaders;
  if (role === 'self-test') return () => runSelfTest(runtime);
  if (role !== 'attach' && !isUnpacked && mount?.archive.index.unpack.length) unpackRequired(mount);
  if (course) return prepareApp(runtime, request, course, finishLoaders);
  finishLoaders();
  if (role === 'attach') {
    if (!runtime.isLibrary) announce(runtime);
    runtime.execArgv = [...process.execArgv];
    return () => task && (task.kind === 'manager' ? standInForManager(runtime, task.entry) : perform(runtime, task));
  }
  const startModule = startModuleOf(runtime);
  return () => (module!.exports = module!.require(startModule));
}

function launch(request: Request): Start {
  const isTest = request.role === 'self-test';
  const runtime = isTest ? sampleRuntime(open(request)) : open(request);
  if (process.env.NODE_COMPILE_CACHE) keepOutOfCompileCache(request.preloadFile ?? request.file);
  if (process.env.BOOTPACK_SUPERVISED && !isTest) joinSupervisor();
  if (process.pid === 1 && isApp(request)) endOnUnhandledSignals();
  if (wantsTools(request)) return () => runTools(runtime, process.argv.slice(2));
  const course = isApp(request) ? settleIn(runtime, request) : undefined;
  if (course?.restart) return course.restart;
  if (!course && runtime.home) joinParentsHome(runtime, runtime.home);

  const { mount, root } = runtime;
  const earlier = launched.get(root);
  if (earlier) {
    if (request.fd !== undefined && !request.handoff) fs.closeSync(request.fd);
    return earlier(request, course);
  }
  launched.set(root, (next, itsCourse) =>
    reportingFailure(() => prepareRole(runtime, next, itsCourse), next.role === 'library'),
  );
  if (mount) {
    mounts.push(mount);
    if (!runtime.isLibrary) mount.onDamage = fail;
    debug(`${runtime.origin.file} is mounted at ${root}`);
  }
  if (runtime.isUnpacked && !isTest) installUnpacked(runtime, request);
  else install(runtime, request, Boolean(course?.settings.path.length || runtime.deployment));
  if (!course) joinRealms(runtime);
  return prepareRole(runtime, request, course);
}

export const prepare = (request: Request): Start => reportingFailure(() => launch(request), request.role === 'library');
