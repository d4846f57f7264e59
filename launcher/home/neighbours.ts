// What lies beside an archive without costing the app its home. What comes with a download or a service's set-up is hidden
// from the app. The secrets that the build has left out are shown to it.
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { below } from '../base/paths.ts';
import { distrust } from '../cache/cache.ts';
import type { Manifest } from '../format/manifest.ts';
import { existsOnDisk, onDisk } from '../tree/mounts.ts';
import { isAmong, NEIGHBOURS } from './names.ts';
import type { Site } from './site.ts';

const LITTER = /^(lost\+found|\.DS_Store|desktop\.ini|Thumbs\.db)$/;
const SEAL = /\.((sha\d*|md5|b[23])(sums?)?(\.txt)?|sig|asc|minisig|sigstore(\.json)?|intoto\.jsonl)$/i;
const PAPERS =
  /^(\._.*|nohup\.out|((sha\d*|md5|b[23]|check)sums?|readme|licen[cs]e|copying|notice|changelog)([.-](?![cm]?[jt]s$|json$)[\w.-]+)?)$|\.(service|socket|timer|plist|log(\.\d+)?(\.gz)?)$/i;

export const isHarmless = (name: string): boolean => LITTER.test(name) || SEAL.test(name) || PAPERS.test(name);

/** For a name at the top of a home. The app may write a log or a README too, so those count only if they were there first. */
export function isNeighbour({ records, archiveName }: Site, name: string): boolean {
  if (!isHarmless(name)) return false;
  if (LITTER.test(name) || name.replace(SEAL, '').replace(/^\._/, '') === archiveName) return true;
  return existsOnDisk(below(records, NEIGHBOURS, name));
}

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
