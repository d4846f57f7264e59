import fs from 'node:fs';
import path from 'node:path';
import { attempt } from '../../launcher/base/errors.ts';
import { Notices } from '../common/notices.ts';
import { binsOf, type PackageJson, readProjectJson } from '../common/package-json.ts';
import { readSettings, type Settings } from '../settings/settings.ts';
import { chooseStart, type Start } from '../start/choose.ts';
import { Launch } from '../start/launch.ts';
import { type BuildOutput, buildOutputOf } from '../start/outputs.ts';
import { resolveModule } from '../start/start-module.ts';

/** A project's package.json, read and understood. Of what is installed, only the programs that it starts have been looked at. */
export interface Project {
  /** A real path. */
  folder: string;
  json: PackageJson;
  recodedJson: Buffer | undefined;
  settings: Settings;
  start: Start | undefined;
  launch: Launch;
  /** The Start-Module is one of its bins. */
  isTool: boolean;
  buildOutput: BuildOutput;
  notices: Notices;
}

/** `overrides` come from flags, and win over package.json. */
export async function readProject(location: string, overrides: Settings = {}): Promise<Project> {
  const given = path.resolve(path.basename(location) === 'package.json' ? path.dirname(location) : location);
  const folder = attempt(() => fs.realpathSync(given)) ?? given;
  const { json, recoded } = await readProjectJson(folder);
  const notices = new Notices();
  const defined = Object.entries(overrides).filter(([, value]) => value !== undefined);
  const settings: Settings = { ...readSettings(json, notices), ...Object.fromEntries(defined) };

  // A flag for either way of choosing overrides both settings.
  if (overrides.startScript !== undefined) settings.startModule = overrides.startModule;
  if (overrides.startModule !== undefined) settings.startScript = overrides.startScript;

  const start = chooseStart({ folder, json, settings, notices });
  const launch = new Launch(folder, settings, start);
  launch.checkFlags(notices);
  const isTool =
    start !== undefined && Object.values(binsOf(json)).some((bin) => resolveModule(folder, bin) === start.file);
  const buildOutput = buildOutputOf(folder, json, start, launch.isAlone && (settings.layout ?? 'app') === 'app');
  return { folder, json, recodedJson: recoded, settings, start, launch, isTool, buildOutput, notices };
}
