// The usual way: Node reads the archive in place, through the door to its internals.
import { explainAbsentModules, explainMissingModules } from '../absences/modules.ts';
import { workingFolder } from '../base/fs.ts';
import { FRAME_FOLDER } from '../base/parts.ts';
import { debug, debugging } from '../base/report.ts';
import { hooksThreadModule } from '../children/handoff.ts';
import { prepareForOtherUser, startChild } from '../children/processes/start.ts';
import { workerArguments } from '../children/workers.ts';
import { LAUNCHER } from '../format/layout.ts';
import { SHORT_CUTS } from '../fs/contents.ts';
import { serveDescriptors } from '../fs/descriptors.ts';
import { servePaths } from '../fs/paths.ts';
import { serveWatchers } from '../fs/reading/watchers.ts';
import { serveWholeFiles } from '../fs/reading/whole-files.ts';
import { showTreesToLoaders } from '../loaders/loaders.ts';
import { shortenRequire } from '../loaders/remembered-requires.ts';
import { shortenImport } from '../loaders/short-cuts.ts';
import { watchExits } from '../native/watch.ts';
import { renewImportedBuiltins } from '../node/files/calls.ts';
import { hasWholeFileJobs, whenWatchersAreUsed } from '../node/files/extras.ts';
import { adaptImports, resolveInHooksThread } from '../node/modules/imports.ts';
import { shortenLoaderReads } from '../node/modules/loader-reads.ts';
import { hideEvalOption, preservesLinks } from '../node/options.ts';
import { reportUncaughtAsNodeWould } from '../node/processes/endings.ts';
import { beforeLeavingRoot, interceptChildren, interceptWorkers } from '../node/processes/starts.ts';
import { installRealms } from '../plugins/realms.ts';
import type { Ground } from '../tree/ground.ts';
import { addAlias, appGround, type Mount, noteWorkingFolder } from '../tree/mounts.ts';
import { readCompiledFrom, serveTypeScript } from '../typescript/typescript.ts';
import { unpackRequired } from '../unpack/unpack.ts';
import type { Mode, Parent } from '../values/app.ts';
import { handoffIn, type Request } from '../values/request.ts';
import { warmUp } from '../warm/warm-up.ts';

function serveTrees(ground: Ground): void {
  noteWorkingFolder(workingFolder() ?? '');
  servePaths();
  serveDescriptors();
  if (hasWholeFileJobs()) serveWholeFiles(ground);
  shortenLoaderReads(SHORT_CUTS);
  whenWatchersAreUsed(serveWatchers);
  watchExits();
  showTreesToLoaders();
  ground.serve();
  renewImportedBuiltins();
}

/** A project on disk has no tree but its plugins'. */
function install(thread: Parent, request: Request, hasPlugins: boolean): void {
  const [{ app }, { role }] = [thread, request];
  const { mount, manifest, origin, root } = app;
  hideEvalOption((script) => script.includes(LAUNCHER) || script.includes(FRAME_FOLDER));
  reportUncaughtAsNodeWould();
  interceptChildren((options, spawning) => startChild(thread.app, options, spawning));
  interceptWorkers((args) => workerArguments(thread, args, false));
  beforeLeavingRoot(() => prepareForOtherUser(thread.app));
  if (mount || hasPlugins) serveTrees(appGround());
  // A preload runs in the thread of the hooks too.
  adaptImports(role === 'hooks' || role === 'preload' ? undefined : () => hooksThreadModule(thread.app));

  // Each of these wraps resolution around the one before, so the short cuts stand only for Node's own.
  if (debugging && app.training) debug('the training fits this Node, but is not used while debugging');
  const memory = debugging || role === 'self-test' || role === 'hooks' ? undefined : warmUp(app, request);
  if (mount && manifest.hasAbsences) explainAbsentModules(mount);
  if ((mount || memory) && role !== 'hooks' && !preservesLinks()) {
    shortenImport(root, memory);
    if (memory) shortenRequire(root, memory);
  }
  if (manifest.slim) explainMissingModules();
  if (origin.kind === 'in place' && origin.compiled) readCompiledFrom(origin.compiled, root);
  if (manifest.typescript) serveTypeScript(root, manifest.typescript);
  // Realms tell where each package is found, also where there is only one.
  if (debugging && !hasPlugins && !manifest.provided) installRealms(app);
}

function unpack(mount: Mount): void {
  if (mount.archive.index.unpack.length > 0) unpackRequired(mount);
}

export const MOUNTED: Mode = {
  name: 'mounted',
  fillsHome: false,
  placeHome: (wish, choose) => choose(wish),
  outdatesNode: () => false,
  install,
  finish: ({ app }, request) => app.mount && !handoffIn(request) && unpack(app.mount),
  unpack,
  pathOfBin: addAlias,
  resolveHook: resolveInHooksThread,
};
