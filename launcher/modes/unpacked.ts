// The way out: the app runs from real files, and the launcher uses only what Node offers to every program.
import path from 'node:path';
import { BootPackError, isSystemError, unless, UNREACHABLE } from '../base/errors.ts';
import { fs, isFolder } from '../base/fs.ts';
import { FRAME_FOLDER } from '../base/parts.ts';
import { isWithin } from '../base/paths.ts';
import { missingPermissionsFor } from '../base/permissions.ts';
import { debug, isMainThread } from '../base/report.ts';
import { hooksThreadModule, mentionsTree } from '../children/handoff.ts';
import { pathsNamedBy, runsShutIn } from '../children/processes/files.ts';
import { attachingVariables } from '../children/processes/preload.ts';
import { workerArguments } from '../children/workers.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import { printOf, printOfBytes } from '../home/copies/prints.ts';
import { beforeRemoving, beforeWriting } from '../home/copies/removals.ts';
import { fillHome, homeForRealFiles, untypedFolders } from '../home/copies/whole.ts';
import { Home } from '../home/home.ts';
import { cannotWriteHome } from '../home/site.ts';
import { hasImportInterceptors } from '../node/modules/import-chain.ts';
import { hideFromListings, watchChangesPublicly } from '../node/public/files.ts';
import { hasHooksInThread, hookImports, resolveHook } from '../node/public/hooks.ts';
import { adjustChildrenPublicly, hideEvalOptionPublicly, interceptWorkersPublicly } from '../node/public/processes.ts';
import { fileAt, isUrl } from '../node/urls.ts';
import { appGround, type Mount } from '../tree/mounts.ts';
import { treatAsModules } from '../typescript/package-scopes.ts';
import { serveTypeScript } from '../typescript/typescript.ts';
import { unpackEverything } from '../unpack/unpack.ts';
import { handoffOf, type Mode, type Parent } from '../values/app.ts';
import type { HomePlace } from '../values/launch.ts';
import { handoffIn, type Request } from '../values/request.ts';

function unpackAll(mount: Mount, home: Home | undefined): void {
  debug(`the whole archive is unpacked into ${mount.path}`);
  if (!home) {
    const missing = missingPermissionsFor((mount.cache.throwaway && mount.cache.usual) || mount.cache.folder);
    if (missing) throw missing;
    return unpackEverything(mount);
  }
  try {
    fillHome(home);
  } catch (error) {
    throw isSystemError(error) ? cannotWriteHome('unpack into', home, error) : error;
  }
}

/** Real files need no unpacking, but workers and children still need what the launcher adds to resolution. */
function watchProcessesPublicly(thread: Parent): void {
  interceptWorkersPublicly((args) => workerArguments(thread, args, true));
  adjustChildrenPublicly(([file, ...args], given, env) => {
    const cwd =
      unless(isSystemError, () => path.resolve(isUrl(given) ? (fileAt(given) ?? path.sep) : String(given ?? ''))) ??
      path.sep;
    if (![file, cwd, ...args].some((text) => mentionsTree(thread.app, text))) return {};
    const command = { file, args, cwd, env: Object.entries(env) as [string, string][] };
    const added = runsShutIn(command) ? {} : attachingVariables(thread.app, handoffOf(thread.app), command);
    const ground = appGround();
    return {
      env: { ...env, ...added },
      afterwards: ground.takesWrites ? ground.watchChild(pathsNamedBy([file, ...args], cwd)) : undefined,
    };
  });
}

function install(thread: Parent, request: Request): void {
  const { mount, manifest, origin, root, launch } = thread.app;
  if (origin.kind === 'in place' && origin.compiled) {
    const message = '"boot-pack run" cannot run TypeScript without access to the internals of Node';
    throw new BootPackError('BOOTPACK_NO_INTERNALS', message, 'Build the archive, and run that.');
  }
  const home = mount && launch.home && new Home(mount, launch.home);
  if (mount && handoffIn(request)?.mode !== 'unpacked') unpackAll(mount, home);
  if (process.execArgv.some((flag) => flag.includes(FRAME_FOLDER))) hideEvalOptionPublicly();
  if (request.role !== 'hooks') watchProcessesPublicly(thread);
  if (home) {
    untypedFolders(home).forEach((folder) => treatAsModules(folder));
    hideFromListings((file) => isWithin(file, path.join(root, RECORDS_FOLDER)) || home.isUnlisted(file));
    watchChangesPublicly({
      remove: (file, isWhole) => beforeRemoving(home, file, isWhole),
      write: (file) => beforeWriting(home, file),
    });
  }
  if (manifest.typescript) serveTypeScript(root, manifest.typescript);
}

let isHooked = false;

/** An app that needs no hooks gets none. */
function finish(thread: Parent, { role }: Request): void {
  // A preload runs in the thread of the hooks too, which must not start another.
  const mayHook = role !== 'preload' || isMainThread() || hasHooksInThread();
  if (isHooked || !mayHook || !hasImportInterceptors()) return;
  isHooked = true;
  hookImports(() => hooksThreadModule(thread.app));
}

/** Node has looked for a package.json beside the archive, and keeps what it found. Unpacking may put another there. */
function outdatesNode(mount: Mount, { root, holds }: HomePlace): boolean {
  const { file } = mount.archive;
  if (root !== (isFolder(file) ? file : path.dirname(file)) || holds || process.permission?.has('child') === false) {
    return false;
  }
  const packed = mount.find('package.json');
  const seen = unless(UNREACHABLE, () => fs.readFileSync(path.join(root, 'package.json')));
  return packed.kind === 'file' && (!seen || printOfBytes(seen) !== printOf(packed));
}

export const unpackedMode = (): Mode => ({
  name: 'unpacked',
  fillsHome: true,
  placeHome: homeForRealFiles,
  outdatesNode,
  install,
  finish,
  unpack: unpackEverything,
  pathOfBin: () => undefined,
  resolveHook,
});
