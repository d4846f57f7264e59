import type { Manifest } from '../../launcher/format/manifest.ts';
import type { Layer } from './layers.ts';
import type { Notices } from './notices.ts';
import type { PackageJson } from './package-json.ts';
import type { Start } from './start/choose.ts';

/** A file, or an empty folder. Its bytes are in `bytes`, or else at `source` as it was when the plan was made. */
export interface PlannedFile {
  /** From the top of its package, or from the tree's root for the application. */
  name: string;
  isDirectory: boolean;
  executable: boolean;
  size: number;
  bytes?: Buffer;
  source?: string;
  modifiedMs?: number;
  changedMs?: number;
  inode?: number;
}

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

/** Everything that goes into an archive, decided before a byte is written. */
export interface Plan {
  manifest: Manifest;
  json: PackageJson;
  start: Start | undefined;
  /** The real folders that files are read from. */
  folders: string[];
  appFiles: PlannedFile[];
  packages: PlannedPackage[];
  /** The packages that the project itself depends on. */
  dependsOn: string[];
  /** Targets by path. */
  links: Map<string, string>;
  unpack: string[];
  /** Packages with native files, which are unpacked on first use. */
  native: string[];
  layers: Layer[];
  launchScript: string | undefined;
  notices: Notices;
  /** Bytes, before compression, that `slim` has saved or would save. */
  slimSaving: number;
}
