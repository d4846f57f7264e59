// Says which layer each package and file belongs to.
import path from 'node:path';
import type { PlannedPackage } from '../contents/planned-package.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import type { Layer } from '../settings/layers.ts';
import type { Plan } from './plan-types.ts';

const LAYER_OF_ORIGIN = { release: 'dependencies', snapshot: 'snapshot-dependencies', workspace: 'application' };

export function layerOfPackage(
  layers: Layer[],
  { name, installedName, version, origin, path: place }: PlannedPackage,
): string {
  const claims = ({ packages, paths }: Layer): boolean =>
    packages.matches(name, installedName, `${name}@${version}`) || paths.matches(place);
  return layers.find(claims)?.name ?? LAYER_OF_ORIGIN[origin];
}

export function layerOfAppFile({ layers, manifest }: Plan, file: PlannedFile): string {
  const name = manifest.project ? path.posix.relative(`/${manifest.project}`, `/${file.name}`) : file.name;
  return layers.find(({ paths }) => paths.matches(name))?.name ?? 'application';
}
