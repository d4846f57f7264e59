// Node flags that name project files cannot go on Node's command line, where they would act before the tree is there.
import path from 'node:path';
import { BootPackError, codeOf, messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import type { Preload } from '../format/script.ts';
import { requireFrom } from '../node/modules/commonjs.ts';
import { preloadThen, resolveImport } from '../node/modules/preloads.ts';
import { locate } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { type App, archiveFolder } from '../values/app.ts';
import { readAll } from '../zip/content.ts';
import { applySwitches, isSwitch, missingFlags } from './flags.ts';

// These ask the tree itself, since an environment file is first read before node:fs has been adapted to it.
const isThere = (file: string): boolean => isNode(locate(file)) || fs.existsSync(file);

function textOf(file: string): string {
  const node = locate(file);
  return node?.kind === 'file' ? readAll(node.tree.content(node)).toString() : fs.readFileSync(file, 'utf8');
}

/** The preloads of one command. `defaulted` names the variables that its environment files may override. */
export interface Preloading {
  preload: Preload[];
  /** What their paths count from, and the working directory that the app was started in, if it has moved. */
  folder: string;
  firstFolder: string | undefined;
  env: NodeJS.ProcessEnv;
  defaulted: string[];
}

export function loadEnvFiles(app: App, { preload, folder, firstFolder = '', env, defaulted }: Preloading): void {
  const overridable = new Set(defaulted);
  // A later file wins over an earlier one, and the environment over both.
  for (const [flag, name] of preload.filter(([each]) => each.startsWith('--env-file')).reverse()) {
    const file = [folder, firstFolder, archiveFolder(app)].map((base) => path.resolve(base, name)).find(isThere);
    if (!file && flag === '--env-file') {
      const remedy = 'Put it in the working directory or beside the archive, or use --env-file-if-exists.';
      throw new BootPackError('BOOTPACK_MISSING_ENV_FILE', `the environment file ${name} is not found`, remedy);
    }
    const values = file ? process.getBuiltinModule('node:util').parseEnv(textOf(file)) : {};
    for (const [key, value] of Object.entries(values)) {
      if (env[key] === undefined || overridable.delete(key)) env[key] = value;
    }
  }
}

/** Loads the environment files, and returns the other flags with their modules resolved. */
export function resolvePreloads(app: App, preloading: Preloading): string[] {
  const { preload, folder } = preloading;
  loadEnvFiles(app, preloading);
  const modules = preload.filter(([flag]) => !flag.startsWith('--env-file'));
  const anchor = path.join(folder, 'package.json');
  return modules.flatMap(([flag, specifier]) => {
    try {
      if (flag !== '--require') return [flag, resolveImport(specifier, anchor)];
      return [flag, requireFrom(anchor).resolve(specifier)];
    } catch (error) {
      if (codeOf(error) === 'ERR_ACCESS_DENIED') throw error;
      const message = `cannot preload ${specifier}: ${messageOf(error).split('\n')[0]}`;
      throw new BootPackError('BOOTPACK_MISSING_PRELOAD', message, 'See that it is packed, and build again.');
    }
  });
}

/** The flags that the launcher carries out for the app itself. */
export function flagsToEmulate(app: App, preloading: Preloading): string[] {
  return [...missingFlags(app.manifest).filter(isSwitch), ...resolvePreloads(app, preloading)];
}

/** Carries out flags, given as in process.execArgv, and then runs the entry point. */
export function emulateThen(flags: string[], runEntry: () => void): void {
  const valuesOf = (flag: string): string[] => flags.filter((_value, i) => flags[i - 1] === flag);
  applySwitches(flags);
  const [requires, loaders, imports] = ['--require', '--experimental-loader', '--import'].map(valuesOf);
  preloadThen({ requires, loaders, imports }, runEntry);
}
