import type { PackageJson } from '../common/package-json.ts';
import type { PlannedFile } from '../files/planned-file.ts';

export interface PlannedPackage {
  /** In the tree. */
  path: string;
  /** Its own name, and the one that it is installed under, which an alias makes differ. */
  name: string;
  installedName: string;
  version: string | undefined;
  json: PackageJson;
  origin: 'release' | 'snapshot' | 'workspace';
  files: PlannedFile[];
  /** Each declared dependency that is packed: where Node finds it, perhaps at a link, and the package's path. */
  lookups: Map<string, string>;
  dependsOn: string[];
  /** Paths that are unpacked whenever this package is. */
  companions: string[];
}

/** The files of the workspace's own packages, each named from the tree's root. */
export const workspaceFilesOf = (packages: PlannedPackage[]): PlannedFile[] =>
  packages.flatMap(({ origin, path, files }) =>
    origin === 'workspace' ? files.map((file) => ({ ...file, name: `${path}/${file.name}` })) : [],
  );
