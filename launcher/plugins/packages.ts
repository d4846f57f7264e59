import path from 'node:path';
import { fs, isFolder } from '../base/fs.ts';
import { isWithin } from '../base/paths.ts';
import { packageJsonIn } from '../base/read-json.ts';
import { warn } from '../base/report.ts';
import type { Manifest } from '../format/manifest.ts';
import { appGround, locate, mounts, onDisk } from '../tree/mounts.ts';
import { type App, archiveFolder } from '../values/app.ts';

export interface PackageJson {
  name?: string;
  version?: string;
  main?: string;
  exports?: unknown;
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
}

const manifests = new Map<string, PackageJson | undefined>();

const readManifest = packageJsonIn<PackageJson>;

export function manifestIn(folder: string): PackageJson | undefined {
  if (!manifests.has(folder)) manifests.set(folder, readManifest(folder));
  return manifests.get(folder);
}

/** The real folder of the package that code in `from` would get, looking no higher than `top`. */
export function findPackage(name: string, from: string, top = path.parse(from).root): string | undefined {
  for (let folder = from; isWithin(folder, top); folder = path.dirname(folder)) {
    const candidate = path.join(folder, 'node_modules', name);
    if (isFolder(candidate)) return fs.realpathSync(candidate);
    if (folder === top) break;
  }
  return undefined;
}

const revealed = new Set<string>();

/** A home hides the node_modules on its disk. This shows one package there, with all that it depends on. */
export function reveal(folder: string): string {
  const ground = appGround();
  if (!ground.takesWrites || !isWithin(folder, mounts[0].path) || revealed.has(folder)) return folder;
  revealed.add(folder);
  ground.reveal(folder);
  const readOnDisk = (file: string): PackageJson | undefined => onDisk(() => readManifest(file));
  const { name, version, dependencies, optionalDependencies, peerDependencies } = readOnDisk(folder) ?? {};
  const packed = locate(folder)?.kind === 'directory' && readManifest(folder)?.version;
  if (packed && packed !== version) {
    const message = `the packed ${name}@${packed} takes the place of ${name}@${version} in ${path.dirname(folder)}`;
    warn('BOOTPACK_PACKAGE_SHADOWED', message, 'Install those packages in the folder above the home.');
  }
  for (const dependency of Object.keys({ ...dependencies, ...optionalDependencies, ...peerDependencies })) {
    // Where Node looks may be a link, as pnpm's are.
    for (const modules of [path.dirname(folder), path.resolve(folder, '../..')]) {
      ground.reveal(path.join(modules, dependency));
    }
    const found = onDisk(() => findPackage(dependency, folder));
    if (found) reveal(found);
  }
  return folder;
}

/** A package that an archive leaves to its surroundings, found from the folder where the archive lies. */
export function findProvided(
  name: string,
  { provided, providedPattern }: Manifest,
  beside: string,
): string | undefined {
  // A plugin that was built without the pattern knows only "*".
  const patterns = providedPattern
    ? [providedPattern]
    : provided?.map((glob) => `^${glob.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
  if (!patterns?.some((pattern) => new RegExp(pattern).test(name))) return undefined;
  const found = onDisk(() => findPackage(name, beside));
  return found && reveal(found);
}

/** What the host offers under a name: itself, one of its packages, or one that is provided to it. */
export function findInHost(app: App, name: string): string | undefined {
  const { project, mount, manifest } = app;
  const packed = findPackage(name, project, mount?.path);
  return packed ?? findProvided(name, manifest, archiveFolder(app)) ?? (name === manifest.name ? project : undefined);
}
