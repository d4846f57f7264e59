import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { fs } from '../base/fs.ts';
import { debugging } from '../base/report.ts';
import type { BootPackInfo } from '../format/info.ts';
import { PROPERTIES_FILE } from '../format/layout.ts';
import { unpackForApp } from '../native/consumers.ts';
import { installRealms } from '../plugins/realms.ts';
import { type LaunchSettings, readLaunchSettings } from '../settings/settings.ts';
import { mounts } from '../tree/mounts.ts';
import { archiveFolder, type Runtime } from '../values/runtime.ts';

export const LAUNCH_VARIABLES = ['BOOTPACK_MAIN', 'BOOTPACK_ARGS', 'BOOTPACK_PATH', 'BOOTPACK_CONFIG', 'BOOTPACK_HOME'];

export function launchSettings(runtime: Runtime): LaunchSettings {
  const { args, loaderPath, home } = runtime.manifest;
  const hasAny =
    args ??
    loaderPath ??
    (home === 'false' ? undefined : home) ??
    LAUNCH_VARIABLES.find((name) => name in process.env) ??
    fs.statSync(path.join(archiveFolder(runtime), PROPERTIES_FILE), { throwIfNoEntry: false });
  return hasAny
    ? readLaunchSettings(runtime.manifest, archiveFolder(runtime))
    : { path: [], home: home ? false : undefined };
}

export function startModuleOf({ manifest, root, origin }: Runtime): string {
  const name = manifest.script?.main.module ?? manifest.startModule;
  if (name) return path.join(root, name);
  const remedy = 'Put it on the BOOTPACK_PATH of its host.';
  throw new BootPackError('BOOTPACK_NO_START_MODULE', `${origin.file} is a plugin with nothing to start`, remedy);
}

/** Elsewhere the working directory stays, so that relative arguments keep their meaning. */
export function movesToProject({ home, manifest }: Runtime, settings: LaunchSettings): boolean {
  if (!home) return false;
  return typeof settings.home === 'string' || (manifest.project !== undefined && attempt(process.cwd) === home.root);
}

export function enterFolder(runtime: Runtime, folder: string): void {
  // A worker shares the working directory of its process, and may not change it.
  if (!isMainThread()) return;
  process.env.INIT_CWD = runtime.firstFolder = attempt(process.cwd) ?? folder;
  process.chdir(folder);
  if (process.env.PWD) process.env.PWD = process.cwd();
}

export function joinRealms(runtime: Runtime): void {
  if (runtime.deployment || runtime.manifest.provided || (debugging && !runtime.isUnpacked)) installRealms(runtime);
}

export function announce(runtime: Runtime): void {
  const info: BootPackInfo = {
    get archive() {
      runtime.mount?.ground.showArchive(true);
      return runtime.origin.file;
    },
    manifest: runtime.attributes,
    buildInfo: runtime.manifest.buildInfo ?? { name: runtime.manifest.name, version: runtime.manifest.version },
    plugins: mounts
      .filter((mount) => mount !== runtime.mount)
      .map(({ archive: { manifest, attributes, file } }) => {
        return { name: manifest.name!, version: manifest.version, manifest: attributes, archive: file };
      }),
    unpack: (file) => unpackForApp(runtime.project, file),
  };
  Object.defineProperty(process, 'bootpack', { value: info, configurable: true, writable: true });
}
