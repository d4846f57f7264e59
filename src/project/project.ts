import fs from 'node:fs';
import path from 'node:path';
import { attempt } from '../../launcher/errors.ts';
import type { Preload } from '../../launcher/format/manifest.ts';
import { parseNodeOptions, parseStartScript, sortFlags } from './start/node-flags.ts';
import { Notices } from './notices.ts';
import { binsOf, type PackageJson, readProjectJson } from './package-json.ts';
import { relativeName } from './paths.ts';
import { readSettings, type Settings } from './settings.ts';
import { findStartModule, resolveModule } from './start/start-module.ts';

/** A project's package.json, read and understood. Nothing installed has been looked at yet. */
export interface Project {
  /** A real path. */
  folder: string;
  json: PackageJson;
  recodedJson: Buffer | undefined;
  settings: Settings;
  startModule: string | undefined;
  /** The Start-Module is one of its bins. */
  isTool: boolean;
  isTypeScript: boolean;
  /** From `tsx --tsconfig FILE`. */
  tsconfig: string | undefined;
  nodeOptions: string[];
  preload: Preload[];
  args: string[];
  /** Files that the launcher loads, which are packed whatever the `files` list says. */
  essentials: string[];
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

  const startScript = parseStartScript(json.scripts?.start);
  const isRequired = (settings.layout ?? 'app') === 'app';
  const startModule = findStartModule(folder, json, { named: settings.startModule, script: startScript, isRequired });
  // What scripts.start says holds only for the file that it starts.
  const script = startScript && resolveModule(folder, startScript.file) === startModule ? startScript : undefined;
  if (script?.variables.length) {
    const names = script.variables.map((assignment) => assignment.split('=')[0]).join(', ');
    notices.notes.push(`scripts.start sets ${names}, which the archive does not: set them where it runs.`);
  }

  const { nodeOptions, preload } = sortFlags([
    ...(script?.flags ?? []),
    ...parseNodeOptions(settings.nodeOptions ?? []),
  ]);
  preload.push(...(settings.preload ?? []).map((specifier): Preload => ['--import', specifier]));
  const essentials = startModule ? [startModule] : [];
  for (const item of preload.filter(([flag]) => !flag.startsWith('--env-file'))) {
    const file = resolveModule(folder, item[1]);
    if (!file) continue;
    essentials.push(file);
    const name = `./${relativeName(folder, file)}`;
    item[1] = item[0] === '--require' ? name : name.replace(/[%#?]/g, encodeURIComponent);
  }
  return {
    folder,
    json,
    recodedJson: recoded,
    settings,
    startModule,
    isTool: Object.values(binsOf(json)).some((bin) => startModule && resolveModule(folder, bin) === startModule),
    isTypeScript: /\.([cm]?ts|tsx)$/.test(startModule ?? '') || script?.usesTsx === true,
    tsconfig: script?.flags.find((flag) => flag.startsWith('--tsconfig='))?.slice('--tsconfig='.length),
    nodeOptions,
    preload,
    args: settings.args ?? script?.args.map((arg) => arg.replace(/^\$(\w+)$/, '${$1:}')) ?? [],
    essentials,
    notices,
  };
}
