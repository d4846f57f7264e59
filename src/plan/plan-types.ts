import type { AbsenceRecord } from '../../launcher/format/absences.ts';
import type { Manifest } from '../../launcher/format/manifest.ts';
import type { Notices } from '../common/notices.ts';
import type { PackageJson } from '../common/package-json.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import type { Layer } from '../settings/layers.ts';
import type { Start } from '../start/candidates.ts';

/** Everything that goes into an archive, decided before a byte is written. */
export interface Plan {
  manifest: Manifest;
  absences: AbsenceRecord | undefined;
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
  /** Of a plain zip: the names under which AWS Lambda can call it. */
  handlers?: string[];
  notices: Notices;
  /** Bytes, before compression, that `slim` has saved or would save. */
  slimSaving: number;
}
