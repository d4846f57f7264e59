// Node flags that name project files cannot go on Node's command line, where they would act before the tree is there.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { BootPackError, messageOf } from '../base/errors.ts';
import type { Preload } from '../format/script.ts';
import { readText } from '../fs/open-file.ts';
import { esModuleLoader, type Resolution } from '../node/imports.ts';
import { commonJsModule } from '../node/loaders.ts';
import { fs } from '../base/fs.ts';
import { internal, nodeOption } from '../node/internals.ts';
import { locate } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { archiveFolder } from '../start/app.ts';
import type { Runtime } from '../app/runtime.ts';
import { splitWords } from '../base/words.ts';

const setting = (name: string) => (): unknown => Object.assign(process, { [name]: true });

/** Flags that can be switched on in the running process, which spares a second start of Node. */
const SWITCHES: Record<string, (value: string) => unknown> = {
  '--enable-source-maps': () => process.setSourceMapsEnabled(true),
  '--no-warnings': () =>
    process
      .listeners('warning')
      .forEach((listener) => listener.name === 'onWarning' && process.off('warning', listener)),
  '--no-deprecation': setting('noDeprecation'),
  '--throw-deprecation': setting('throwDeprecation'),
  '--trace-deprecation': setting('traceDeprecation'),
  '--trace-warnings': setting('traceProcessWarnings'),
  '--dns-result-order': (order) => process.getBuiltinModule('node:dns').setDefaultResultOrder(order as 'verbatim'),
};

const nameOf = (flag: string): string => flag.split('=')[0].replaceAll('_', '-');
const isSwitch = (flag: string): boolean => Object.hasOwn(SWITCHES, nameOf(flag));

/** The manifest's flags that are not in force. Where a flag takes one value, the user's own stands for it. */
export function missingFlags({ manifest }: Runtime): string[] {
  const given = [...process.execArgv, ...splitWords(process.env.NODE_OPTIONS ?? '')];
  const isOverridden = (flag: string): boolean =>
    /^--(max-|stack-|dns-)/.test(flag) && process.execArgv.some((own) => nameOf(own) === nameOf(flag));
  const isGiven = (flag: string): boolean =>
    given.findLast((own) => own === flag || (/^--(max|stack)-/.test(flag) && nameOf(own) === nameOf(flag))) === flag;
  return (manifest.nodeOptions ?? []).filter((flag) => !isGiven(flag) && !isOverridden(flag));
}

export const needsRestart = (runtime: Runtime): boolean => !missingFlags(runtime).every(isSwitch);

// These ask the tree itself, since an environment file is first read before node:fs has been adapted to it.
const exists = (file: string): boolean => isNode(locate(file)) || fs.existsSync(file);

function textOf(file: string): string {
  const node = locate(file);
  return node?.kind === 'file' ? readText(node) : fs.readFileSync(file, 'utf8');
}

/** The preloads of one command. `defaulted` names the variables that its environment files may override. */
export interface Preloading {
  preload: Preload[];
  /** What their paths count from. */
  folder: string;
  env: NodeJS.ProcessEnv;
  defaulted: Set<string>;
}

function loadEnvFile(runtime: Runtime, [flag, name]: Preload, { folder, env, defaulted }: Preloading): void {
  const file = [folder, runtime.firstFolder ?? '', archiveFolder(runtime)]
    .map((base) => path.resolve(base, name))
    .find(exists);
  if (file) {
    const values = process.getBuiltinModule('node:util').parseEnv(textOf(file)) as Record<string, string>;
    const expand = (value: string, depth = 0): string =>
      value.replace(/\\\$|\$\{(\w+)(?::?-([^}]*))?\}|\$(\w+)/g, (_whole, braced, fallback = '', key = braced) =>
        key === undefined ? '$' : env[key] || (depth < 20 && expand(values[key] ?? '', depth + 1)) || fallback,
      );
    for (const [key, value] of Object.entries(values)) {
      if (env[key] === undefined || defaulted.delete(key)) {
        env[key] = flag === '--env-file-expanded' ? expand(value) : value;
      }
    }
  } else if (flag === '--env-file') {
    const remedy = 'Put it in the working directory or beside the archive, or use --env-file-if-exists.';
    throw new BootPackError('BOOTPACK_MISSING_ENV_FILE', `the environment file ${name} is not found`, remedy);
  }
}

function resolveImport(specifier: string, parentURL: string): string {
  const loader = esModuleLoader();
  const resolution: Resolution = loader.getOrCreateModuleJob
    ? loader.resolveSync(parentURL, { specifier })
    : loader.resolveSync(specifier, parentURL);
  return resolution.url;
}

export function loadEnvFiles(runtime: Runtime, preloading: Preloading): void {
  const overridable = { ...preloading, defaulted: new Set(preloading.defaulted) };
  // A later file wins over an earlier one, and the environment over both.
  for (const item of preloading.preload.toReversed()) {
    if (item[0].startsWith('--env-file')) loadEnvFile(runtime, item, overridable);
  }
}

/** Loads the environment files, and returns the other flags with their modules resolved. */
export function resolvePreloads(runtime: Runtime, preloading: Preloading, hasInternals = true): string[] {
  const { preload, folder } = preloading;
  loadEnvFiles(runtime, preloading);
  const modules = preload.filter(([flag]) => !flag.startsWith('--env-file'));
  if (modules.length > 0 && !hasInternals) {
    const remedy = 'Run it without --permission, or import those modules from the Start-Module.';
    throw new BootPackError('BOOTPACK_NO_INTERNALS', 'preloading needs access that this Node denies', remedy);
  }
  const anchor = path.join(folder, 'package.json');
  return modules.flatMap(([flag, specifier]) => {
    try {
      if (flag !== '--require') return [flag, resolveImport(specifier, pathToFileURL(anchor).href)];
      return [flag, commonJsModule().createRequire(anchor).resolve(specifier)];
    } catch (error) {
      const message = `cannot preload ${specifier}: ${messageOf(error).split('\n')[0]}`;
      throw new BootPackError('BOOTPACK_MISSING_PRELOAD', message, 'See that it is packed, and build again.');
    }
  });
}

/** The flags that the launcher carries out for the app itself. */
export function flagsToEmulate(runtime: Runtime, preloading: Preloading, hasInternals: boolean): string[] {
  return [...missingFlags(runtime).filter(isSwitch), ...resolvePreloads(runtime, preloading, hasInternals)];
}

/** Carries out flags, given as in process.execArgv, just before the entry point runs. */
export function emulate(flags: string[]): void {
  const valuesOf = (flag: string): string[] => flags.filter((_value, i) => flags[i - 1] === flag);
  for (const flag of flags.filter(isSwitch)) SWITCHES[nameOf(flag)](flag.split('=')[1]);
  if (valuesOf('--require').length > 0) commonJsModule()._preloadModules(valuesOf('--require'));
  for (const hooks of valuesOf('--experimental-loader')) {
    esModuleLoader().register(hooks, internal('internal/util').getCWDURL().href);
  }
  // Node imports what is in this list before the entry point, and hands out the list itself.
  for (const url of valuesOf('--import')) nodeOption('--import').push(url);
}

const SPELLINGS: Record<string, string> = { '-r': '--require', '--loader': '--experimental-loader' };
const TAKES_MODULE = /^(-r|--require|--import|--loader|--experimental-loader)(?:=(.*))?$/s;

/** Separates the flags that load packed modules from those that Node can be given. */
export function splitFlags(
  flags: string[],
  isPacked: (text: string) => boolean,
): { native: string[]; emulated: string[] } {
  const native: string[] = [];
  const emulated: string[] = [];
  for (let i = 0; i < flags.length; i++) {
    const [, flag, joined] = TAKES_MODULE.exec(flags[i]) ?? [];
    const value = flag && (joined ?? flags[i + 1]);
    if (value && isPacked(String(value))) {
      emulated.push(SPELLINGS[flag] ?? flag, value);
      if (joined === undefined) i++;
    } else native.push(flags[i]);
  }
  return { native, emulated };
}
