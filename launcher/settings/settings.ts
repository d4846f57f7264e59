import path from 'node:path';
import { BootPackError, codeOf, messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { warn } from '../base/report.ts';
import { decodeText } from '../base/text.ts';
import { PROPERTIES_FILE } from '../format/layout.ts';
import type { Manifest } from '../format/manifest.ts';
import { Placeholders } from './placeholders.ts';
import { parseProperties } from './properties.ts';

export interface PathEntry {
  path: string;
  /** The manifest's entries are defaults, such as a plugins folder that need not exist. */
  isOptional: boolean;
}

export interface LaunchSettings {
  main?: string;
  /** Undefined where neither a setting nor the manifest gives any. */
  args?: string[];
  path: PathEntry[];
  /** An absolute path; true for the archive's folder; undefined to let that folder decide. */
  home: string | boolean | undefined;
}

const KEYS = ['loader.main', 'loader.args', 'loader.path', 'loader.home'];

export const fillPlaceholders = (text: string, where: string): string => new Placeholders().fill(text, where);

function readProperties(file: string, isRequired: boolean): Map<string, string> {
  let text = '';
  try {
    text = decodeText(fs.readFileSync(file));
  } catch (error) {
    if (isRequired || codeOf(error) !== 'ENOENT') {
      const remedy = 'Correct BOOTPACK_CONFIG, or make the file readable.';
      throw new BootPackError('BOOTPACK_BAD_CONFIG', `cannot read ${file}: ${messageOf(error)}`, remedy);
    }
  }
  const properties = parseProperties(text);
  for (const key of properties.keys()) {
    if (KEYS.includes(key) || !key.toLowerCase().startsWith('loader')) continue;
    warn('BOOTPACK_BAD_CONFIG', `${file} has the unknown key ${key}`, `The keys are ${KEYS.join(', ')}.`);
  }
  return properties;
}

/** Each setting comes from the environment, else the properties file, else the manifest. `beside` is the archive's folder. */
export function readLaunchSettings(manifest: Manifest, beside: string): LaunchSettings {
  const environment = process.env;
  const chosenFile = environment.BOOTPACK_CONFIG && fillPlaceholders(environment.BOOTPACK_CONFIG, 'BOOTPACK_CONFIG');
  const file = chosenFile ? path.resolve(chosenFile) : path.join(beside, PROPERTIES_FILE);
  const properties = readProperties(file, Boolean(chosenFile));
  const placeholders = new Placeholders(properties);

  type Setting = { values: string[]; base: string; isDefault: boolean };
  const setting = (name: string, defaults: string[] = []): Setting => {
    const variable = `BOOTPACK_${name.toUpperCase()}`;
    const [text, where, base] =
      environment[variable] !== undefined
        ? [environment[variable], variable, '.']
        : [properties.get(`loader.${name}`), `loader.${name} in ${file}`, path.dirname(file)];
    if (text !== undefined) {
      const values = name === 'args' ? placeholders.fillWords(text, where) : [placeholders.fill(text.trim(), where)];
      return { values, base, isDefault: false };
    }
    return { values: defaults.map((value) => placeholders.fill(value, 'the manifest')), base: beside, isDefault: true };
  };
  const loaderPath = setting('path', manifest.loaderPath);
  // An empty entry would resolve to the working directory, which nobody asked for.
  const entries = loaderPath.values.flatMap((value) => value.split(',').map((entry) => entry.trim())).filter(Boolean);
  const args = setting('args', manifest.args);
  const givenHome = setting('home');
  // A variable that is set to nothing, as templates leave it, says nothing.
  const [home, homeBase] = givenHome.values[0]
    ? [givenHome.values[0], givenHome.base]
    : [fillPlaceholders(manifest.home ?? '', 'the manifest'), beside];
  return {
    home: /^(true|false)$/.test(home) ? home === 'true' : home ? path.resolve(homeBase, home) : undefined,
    main: setting('main').values[0] || undefined,
    args: args.isDefault && !manifest.args ? undefined : args.values,
    path: entries.map((entry) => ({ path: path.resolve(loaderPath.base, entry), isOptional: loaderPath.isDefault })),
  };
}
