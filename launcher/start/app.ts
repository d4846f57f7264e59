import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import type { Internal } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { debugging } from '../base/report.ts';
import { mounts } from '../tree/mounts.ts';
import type { BootPackInfo, Runtime } from '../app/runtime.ts';
import type { LaunchSettings } from '../app/settings.ts';

export const LAUNCH_VARIABLES = ['BOOTPACK_MAIN', 'BOOTPACK_ARGS', 'BOOTPACK_PATH', 'BOOTPACK_CONFIG', 'BOOTPACK_HOME'];
export const PROPERTIES_FILE = 'bootpack.properties';

/** Where `bootpack.properties`, provided packages and relative entries of the loader path are looked for. */
export function archiveFolder({ origin, project }: Runtime): string {
  if (origin.kind === 'archive') return path.dirname(origin.file);
  return origin.kind === 'unzipped' ? origin.file : project;
}

export function launchSettings(runtime: Runtime): LaunchSettings {
  const { args, loaderPath, home } = runtime.manifest;
  const hasAny =
    args ??
    loaderPath ??
    (home === 'false' ? undefined : home) ??
    LAUNCH_VARIABLES.find((name) => name in process.env) ??
    fs.statSync(path.join(archiveFolder(runtime), PROPERTIES_FILE), { throwIfNoEntry: false });
  return hasAny ? part('settings').readLaunchSettings(runtime) : { path: [], home: home ? false : undefined };
}

export function startModuleOf({ manifest, root, origin }: Runtime): string {
  if (manifest.startModule) return path.join(root, manifest.startModule);
  const remedy = 'Put it on the BOOTPACK_PATH of its host.';
  throw new BootPackError('BOOTPACK_NO_START_MODULE', `${origin.file} is a plugin with nothing to start`, remedy);
}

/** Elsewhere the working directory stays, so that relative arguments keep their meaning. */
export function movesToProject({ home, manifest }: Runtime, settings: LaunchSettings): boolean {
  if (!home) return false;
  return typeof settings.home === 'string' || (manifest.project !== undefined && attempt(process.cwd) === home.root);
}

export const isMainThread = (): boolean => process.getBuiltinModule('node:worker_threads').isMainThread;

export function enterFolder(runtime: Runtime, folder: string): void {
  // A worker shares the working directory of its process, and may not change it.
  if (!isMainThread()) return;
  process.env.INIT_CWD = runtime.firstFolder = attempt(process.cwd) ?? folder;
  process.chdir(folder);
  if (process.env.PWD) process.env.PWD = process.cwd();
}

export function joinRealms(runtime: Runtime): void {
  if (runtime.deployment || runtime.manifest.provided || debugging) part('plugins').installRealms(runtime);
}

export function announce(runtime: Runtime): void {
  const info: BootPackInfo = {
    archive: runtime.origin.file,
    manifest: runtime.attributes,
    buildInfo: runtime.manifest.buildInfo ?? { name: runtime.manifest.name, version: runtime.manifest.version },
    plugins: mounts
      .filter((mount) => mount !== runtime.mount)
      .map(({ archive: { manifest, attributes, file } }) => {
        return { name: manifest.name!, version: manifest.version, manifest: attributes, archive: file };
      }),
    unpack: (file) => part('native').unpackForApp(runtime.project, file),
  };
  Object.defineProperty(process, 'bootpack', { value: info, configurable: true, writable: true });
}

/** The archive was Node's main module. The Start-Module takes its place. */
export function forgetModule(Module: Internal, module: NodeJS.Module): void {
  delete Module._cache[module.filename];
  if ((process as Internal).mainModule === module) delete (process as Internal).mainModule;
}
