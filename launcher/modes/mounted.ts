import { explainMissingModules } from '../absences/dropped-modules.ts';
import { explainAbsentModules } from '../absences/modules.ts';
import { attempt } from '../base/errors.ts';
import { FRAME_FOLDER } from '../base/frames.ts';
import { debug, debugging } from '../base/report.ts';
import { hooksThreadModule } from '../children/handoff.ts';
import { watchProcesses } from '../children/watch.ts';
import { LAUNCHER } from '../format/layout.ts';
import { serveDescriptors } from '../fs/descriptors.ts';
import { servePaths } from '../fs/paths.ts';
import { serveWatchers } from '../fs/reading/watchers.ts';
import { serveWholeFiles } from '../fs/reading/whole-files.ts';
import { shortenLoaderCalls } from '../fs/short-cuts.ts';
import { showTreesToLoaders } from '../loaders/loaders.ts';
import { shortenResolution } from '../loaders/short-cuts.ts';
import { watchExits } from '../native/watch.ts';
import { renewImportedBuiltins } from '../node/files/calls.ts';
import { hasWholeFileJobs, whenWatchersAreUsed } from '../node/files/extras.ts';
import { adaptImports } from '../node/modules/imports.ts';
import { hideEvalOption } from '../node/options.ts';
import { reportUncaughtAsNodeWould } from '../node/processes/endings.ts';
import type { Ground } from '../tree/ground.ts';
import { appGround, noteWorkingFolder } from '../tree/mounts.ts';
import { readCompiledFrom, serveTypeScript } from '../typescript/typescript.ts';
import type { Request, Runtime } from '../values/runtime.ts';
import { warmUp } from '../warm/warm-up.ts';

function serveTrees(ground: Ground): void {
  noteWorkingFolder(attempt(() => process.cwd()) ?? '');
  servePaths();
  serveDescriptors();
  if (hasWholeFileJobs()) serveWholeFiles(ground);
  shortenLoaderCalls();
  whenWatchersAreUsed(serveWatchers);
  watchExits();
  showTreesToLoaders();
  ground.serve();
  renewImportedBuiltins();
}

/** Adapts each part of Node to the trees, for the life of this thread. A project on disk has none but its plugins'. */
export function install(runtime: Runtime, request: Request, hasLoaderPath: boolean): void {
  const { role, isPreload } = request;
  const { mount, manifest, root } = runtime;
  hideEvalOption((script) => script.includes(LAUNCHER) || script.includes(FRAME_FOLDER));
  reportUncaughtAsNodeWould();
  watchProcesses(runtime);
  if (mount || hasLoaderPath) serveTrees(appGround());
  // A preload runs in the thread of the hooks too.
  adaptImports(role === 'hooks' || isPreload ? undefined : () => hooksThreadModule(runtime));

  // Each of these wraps resolution around the one before, so the short cuts stand only for Node's own.
  if (debugging && request.boot!.training) debug('the training fits this Node, but is not used while debugging');
  const memory = debugging || role === 'self-test' || role === 'hooks' ? undefined : warmUp(runtime, request);
  if (mount && manifest.hasAbsences) explainAbsentModules(mount);
  if ((mount || memory) && role !== 'hooks') shortenResolution(root, memory);
  if (manifest.slim) explainMissingModules();
  if (runtime.origin.kind === 'in place' && runtime.origin.compiled) {
    readCompiledFrom(runtime.origin.compiled, root);
  }
  if (manifest.typescript) serveTypeScript(root, manifest.typescript);
}
