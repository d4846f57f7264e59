import path from 'node:path';
import { attempt } from '../errors.ts';
import { fs } from '../node/fs.ts';
import { decodeText } from '../start/decode-text.ts';
import { archiveFolder } from '../start/app.ts';
import type { Runtime } from '../start/runtime.ts';
import { isWithin } from '../tree/mounts.ts';

export interface PackageJson {
  name?: string;
  version?: string;
  main?: string;
  exports?: unknown;
}

const manifests = new Map<string, PackageJson | undefined>();

export function manifestIn(folder: string): PackageJson | undefined {
  if (!manifests.has(folder)) {
    manifests.set(
      folder,
      attempt(() => JSON.parse(decodeText(fs.readFileSync(path.join(folder, 'package.json'))))),
    );
  }
  return manifests.get(folder);
}

export const isFolder = (file: string): boolean =>
  attempt(() => fs.statSync(file, { throwIfNoEntry: false })?.isDirectory()) ?? false;

/** The real folder of the package that code in `from` would get, looking no higher than `top`. */
export function findPackage(name: string, from: string, top = path.parse(from).root): string | undefined {
  for (
    let folder = from;
    folder === top || isWithin(folder, top.replace(/[\\/]$/, ''));
    folder = path.dirname(folder)
  ) {
    const candidate = path.join(folder, 'node_modules', name);
    if (isFolder(candidate)) return fs.realpathSync(candidate);
    if (folder === top) break;
  }
  return undefined;
}

/** A package that an archive leaves to its surroundings, found from the folder where the archive lies. */
export function findProvided(name: string, patterns: string[] | undefined, beside: string): string | undefined {
  const matches = (pattern: string): boolean =>
    new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`).test(name);
  return patterns?.some(matches) ? findPackage(name, beside) : undefined;
}

/** What the host offers under a name: itself, one of its packages, or one that is provided to it. */
export function findInHost(runtime: Runtime, name: string): string | undefined {
  const { project, mount, manifest } = runtime;
  const packed = findPackage(name, project, mount?.path);
  return (
    packed ??
    findProvided(name, manifest.provided, archiveFolder(runtime)) ??
    (name === manifest.name ? project : undefined)
  );
}
