import path from 'node:path';
import { followLinks } from '../common/files.ts';
import { Notices } from '../common/notices.ts';
import { type PackageJson, readProjectJson } from '../common/package-json.ts';
import { readSettings, type Settings } from '../settings/settings.ts';
import type { Start } from '../start/candidates.ts';
import { chooseStart } from '../start/choose.ts';
import { Launch } from '../start/launch.ts';
import { type BuildOutput, buildOutputOf } from '../start/outputs.ts';

/** A project's package.json, read and understood. Of what is installed, only the programs that it starts have been looked at. */
export interface Project {
  /** A real path. */
  folder: string;
  json: PackageJson;
  recodedJson: Buffer | undefined;
  settings: Settings;
  start: Start | undefined;
  launch: Launch;
  /** It came from a tarball or the registry, to which its `files` list has been applied already. */
  isPublished: boolean;
  buildOutput: BuildOutput;
  notices: Notices;
}

/** `overrides` come from flags, and win over package.json. */
export async function readProject(location: string, overrides: Settings = {}, isPublished = false): Promise<Project> {
  const given = path.resolve(path.basename(location) === 'package.json' ? path.dirname(location) : location);
  const folder = followLinks(given) ?? given;
  const { json, recoded } = await readProjectJson(folder);
  const notices = new Notices();
  const defined = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...readSettings(json, notices), ...Object.fromEntries(defined) };

  // A flag for either way of choosing overrides both settings.
  if (overrides.startScript !== undefined) settings.startModule = overrides.startModule;
  if (overrides.startModule !== undefined) settings.startScript = overrides.startScript;

  const start = chooseStart({ folder, json, settings, notices, isPublished });
  const launch = new Launch(folder, settings, start);
  launch.checkFlags(notices);
  const buildOutput = buildOutputOf(folder, json, start, launch.isAlone && (settings.layout ?? 'app') === 'app');
  return { folder, json, recodedJson: recoded, settings, start, launch, isPublished, buildOutput, notices };
}
