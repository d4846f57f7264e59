// Node flags that name project files cannot go on Node's command line, where they would act before the tree is there.
import path from 'node:path';
import { BootPackError, codeOf, messageOf } from '../base/errors.ts';
import { requireFrom } from '../node/modules/commonjs.ts';
import { preloadThen, resolveImport } from '../node/modules/preloads.ts';
import type { App } from '../values/app.ts';
import { loadEnvFiles, type Preloading } from './env-files.ts';
import { applySwitches, isSwitch, missingFlags } from './flags.ts';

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
