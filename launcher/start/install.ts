import { attempt } from '../base/errors.ts';
import { serveDescriptors } from '../fs/descriptors.ts';
import { servePaths } from '../fs/paths.ts';
import { shortenLoaderCalls } from '../fs/short-cuts.ts';
import { serveWatchers } from '../fs/watchers.ts';
import { adaptImports } from '../node/imports.ts';
import { serveLoaders } from '../node/loaders.ts';
import { shortenResolution } from '../modules/short-cuts.ts';
import { binding, syncExports, wrapPublic } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { watchProcesses } from '../processes/watch.ts';
import { debug, debugging, fail } from '../base/report.ts';
import { mounts, noteWorkingFolder } from '../tree/mounts.ts';
import { watchExits } from '../native/watch.ts';
import { warmUp } from '../warm/warm-up.ts';
import { hideEvalOption } from '../node/eval-traces.ts';
import type { Request, Runtime } from '../app/runtime.ts';

/** Adapts each part of Node to the trees, for the life of this thread. */
export function install(runtime: Runtime, request: Request): void {
  const { role, isPreload } = request;
  const { mount, manifest, root } = runtime;
  if (mount) {
    mounts.push(mount);
    if (!runtime.isLibrary) mount.onDamage = fail;
    debug(`${runtime.origin.file} is mounted at ${root}`);
  }
  noteWorkingFolder(attempt(() => process.cwd()) ?? '');
  hideEvalOption();
  servePaths();
  serveDescriptors();
  if (binding('fs').ReadFileJob) part('wholeFileJobs').serveWholeFileJobs(mount?.home);
  shortenLoaderCalls();
  serveWatchers();
  watchExits();
  wrapPublic(process, '_fatalException', (handle) => (error, ...rest) => {
    const isHandled = handle.call(process, error, ...rest);
    if (!isHandled && error instanceof Error) attempt(() => part('uncaught').presentUncaught(error));
    return isHandled;
  });
  watchProcesses(runtime);
  serveLoaders();
  if (mount?.home) part('home').serveHome(mount.home);
  // ES modules that were linked before launch hold copies of the exports that have just been wrapped.
  syncExports('fs', 'fs/promises', 'process');
  // A preload runs in the thread of the hooks too.
  adaptImports(role === 'hooks' || isPreload ? undefined : () => part('workers').hooksThreadModule(runtime));

  // Each of these wraps resolution around the one before, so the short cuts stand only for Node's own.
  if (mount && role !== 'hooks') {
    shortenResolution(mount, debugging ? undefined : warmUp(runtime, mount, request));
  }
  if (manifest.slim) part('dropped').explainMissingModules();
  if (runtime.origin.kind === 'in place' && runtime.origin.compiled) {
    part('typescript').readCompiledFrom(runtime.origin.compiled, root);
  }
  if (manifest.typescript) part('typescript').serveTypeScript(root, manifest.typescript);
}
