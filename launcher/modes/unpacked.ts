// The way out: the app runs from real files, and the launcher uses only what Node offers to every program.
import path from 'node:path';
import { BootPackError, messageOf } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { FRAME_FOLDER } from '../base/frames.ts';
import { isWithin } from '../base/paths.ts';
import { missingPermissionsFor } from '../base/permissions.ts';
import { debug } from '../base/report.ts';
import { hooksThreadModule } from '../children/handoff.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import { beforeRemoving, beforeWriting } from '../home/copies/removals.ts';
import { fillHome, untypedFolders } from '../home/copies/whole.ts';
import { Home } from '../home/home.ts';
import { hasImportInterceptors } from '../node/modules/import-chain.ts';
import { watchChangesPublicly } from '../node/public/changes.ts';
import { hasHooksInThread, hookImports, resolveHook } from '../node/public/hooks.ts';
import { hideFromListings } from '../node/public/listings.ts';
import { hideEvalOptionPublicly } from '../node/public/processes.ts';
import type { Mount } from '../tree/mounts.ts';
import { treatAsModules } from '../typescript/package-scopes.ts';
import { serveTypeScript } from '../typescript/typescript.ts';
import { unpackEverything } from '../unpack/unpack.ts';
import type { Request, Runtime } from '../values/runtime.ts';
import { watchProcessesPublicly } from './unpacked-children.ts';

function unpackAll(mount: Mount, home: Home | undefined): void {
  debug(`the whole archive is unpacked into ${mount.path}`);
  if (!home) {
    const missing = missingPermissionsFor(mount.cache.throwaway ? mount.cache.usual! : mount.cache.folder);
    if (missing) throw missing;
    return unpackEverything(mount);
  }
  try {
    fillHome(home);
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).syscall) throw error;
    const remedy = 'See that this user can write to all of it and that the disk has room, or set BOOTPACK_HOME.';
    throw new BootPackError(
      'BOOTPACK_BAD_HOME',
      `cannot unpack into the home ${home.root}: ${messageOf(error)}`,
      remedy,
    );
  }
}

export function installUnpacked(runtime: Runtime, { role, handoff }: Request): void {
  const { mount, manifest, origin, root } = runtime;
  if (origin.kind === 'in place' && origin.compiled) {
    const message = '"boot-pack run" cannot run TypeScript without access to the internals of Node';
    throw new BootPackError('BOOTPACK_NO_INTERNALS', message, 'Build the archive, and run that.');
  }
  const home = mount && runtime.home && new Home(mount, runtime.home);
  if (mount && !handoff?.isUnpacked) unpackAll(mount, home);
  if (process.execArgv.some((flag) => flag.includes(FRAME_FOLDER))) hideEvalOptionPublicly();
  if (role !== 'hooks') watchProcessesPublicly(runtime);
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

/** Comes once all that has a say in resolution is in place. An app that needs no hooks gets none. */
export function finishUnpacked(runtime: Runtime, { role, isPreload }: Request): unknown {
  if (role === 'hooks') return resolveHook;
  // A preload runs in the thread of the hooks too, which must not start another.
  const mayHook = !isPreload || isMainThread() || hasHooksInThread();
  if (!isHooked && mayHook && hasImportInterceptors()) {
    isHooked = true;
    hookImports(() => hooksThreadModule(runtime));
  }
  return undefined;
}
