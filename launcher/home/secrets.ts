// The build leaves secrets out, and people put them beside the archive.
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { distrust } from '../cache/cache.ts';
import type { Manifest } from '../format/manifest.ts';
import { existsOnDisk } from '../tree/disk.ts';
import { onDisk } from '../tree/mounts.ts';
import { isAmong } from './names.ts';
import type { Site } from './site.ts';

export const isEnvFile = (name: string): boolean => name.startsWith('.env', name.lastIndexOf('/') + 1);

/** For a path in the tree. A clean checkout has no environment file to leave out, so those are known by name. */
export const isSecret = ({ secrets }: Manifest, name: string): boolean => isEnvFile(name) || isAmong(name, secrets);

/** The folders of the tree in which an app looks for the .env that lies beside its archive. */
export const envFoldersOf = ({ project = '', script }: Manifest): string[] => [project, script?.main.folder ?? project];

/** Where a secret lies that the home lacks at its own path: by its path in the project, or by its name alone. */
export function secretElsewhere({ root, mount }: Site, name: string): string | undefined {
  const { manifest, file: archive } = mount.archive;
  const { project } = manifest;
  const [own, beside] = [path.join(root, name), path.dirname(archive)];
  const folder = name.slice(0, Math.max(0, name.lastIndexOf('/')));
  const names = [project && name.startsWith(`${project}/`) ? name.slice(project.length + 1) : name];
  if (!isEnvFile(name) || envFoldersOf(manifest).includes(folder)) names.push(path.posix.basename(name));
  const others = names.flatMap((each) => [root, beside].map((base) => [base, path.join(base, each)]));
  const [base, file] = others.find(([, each]) => each !== own && existsOnDisk(each)) ?? [];
  if (!file || existsOnDisk(own)) return undefined;
  return base === root || !distrust(onDisk(() => fs.statSync(base))) ? file : undefined;
}
