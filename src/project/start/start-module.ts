import fs from 'node:fs';
import path from 'node:path';
import { attempt, BootPackError } from '../../../launcher/errors.ts';
import type { StartScript } from './node-flags.ts';
import { binsOf, isRecord, type PackageJson, readPackageJsonIn } from '../package-json.ts';

const EXTENSIONS = ['.js', '.cjs', '.mjs', '.ts', '.tsx', '.mts', '.cts'];
const CHOOSE_ONE = 'Name it with --start-module FILE, or as bootpack.startModule in package.json.';

const isFile = (file: string): boolean => attempt(() => fs.statSync(file).isFile()) ?? false;

/** The real file that `node NAME` would run from a folder. */
export function resolveModule(folder: string, name: unknown): string | undefined {
  if (typeof name !== 'string') return undefined;
  const base = path.resolve(folder, name.replaceAll('\\', '/'));
  const withExtensions = (stem: string): string[] => [stem, ...EXTENSIONS.map((extension) => stem + extension)];
  const main = readPackageJsonIn(base)?.main;
  const mains = typeof main === 'string' ? [path.join(base, main), path.join(base, main, 'index')] : [];
  const found = [base, ...mains, path.join(base, 'index')].flatMap(withExtensions).find(isFile);
  return found && fs.realpathSync(found);
}

function exportedEntries(exports: unknown): unknown[] {
  if (Array.isArray(exports)) return exports.flatMap(exportedEntries);
  if (!isRecord(exports)) return [exports];
  const applies = ([key]: [string, unknown]): boolean =>
    ['.', 'node', 'module-sync', 'import', 'require', 'default'].includes(key);
  return Object.entries(exports)
    .filter(applies)
    .flatMap(([, target]) => exportedEntries(target));
}

function chooseBin(folder: string, json: PackageJson): string | undefined {
  const bins = Object.entries(binsOf(json)).flatMap(([command, name]) => {
    const file = resolveModule(folder, name);
    return file ? [{ command, name, file }] : [];
  });
  const chosen = bins.find(({ command }) => command === path.posix.basename(json.name ?? ''));
  if (chosen || bins.every(({ file }) => file === bins[0].file)) return (chosen ?? bins[0])?.file;
  const list = bins.map(({ command, name }) => `${command} (${name})`).join(', ');
  const message = `the Start-Module is ambiguous: package.json has several bins, and none is named after the package: ${list}`;
  throw new BootPackError('BOOTPACK_AMBIGUOUS_START_MODULE', message, CHOOSE_ONE);
}

export interface StartCandidates {
  /** From the flag or the setting. */
  named: string | undefined;
  script: StartScript | undefined;
  /** A plugin is loaded through its exports, and a plain zip's handler is named elsewhere. */
  isRequired: boolean;
}

/** The real path of the Start-Module. */
export function findStartModule(
  folder: string,
  json: PackageJson,
  { named, script, isRequired }: StartCandidates,
): string | undefined {
  if (named !== undefined) {
    const file = resolveModule(folder, named) ?? resolveModule(folder, binsOf(json)[named]);
    if (file) return file;
    const remedy =
      'Give its path from the folder of package.json. If it is compiled output, compile the project first.';
    throw new BootPackError(
      'BOOTPACK_NO_START_MODULE',
      `the Start-Module ${named} does not exist in ${folder}`,
      remedy,
    );
  }
  const names = [
    script?.file,
    json.main,
    ...exportedEntries(json.exports),
    'server.js',
    'index.js',
    'server.ts',
    'index.ts',
  ];
  const bin = isRequired ? chooseBin(folder, json) : attempt(() => chooseBin(folder, json));
  const found = bin ?? names.map((name) => resolveModule(folder, name)).find(Boolean);
  if (found || !isRequired) return found;
  const tried = new Set([
    ...Object.values(binsOf(json)),
    ...names.slice(0, -2).filter((name) => typeof name === 'string'),
  ]);
  const message = `no Start-Module is found in ${folder}: none of ${[...tried].join(', ')} exists`;
  throw new BootPackError(
    'BOOTPACK_NO_START_MODULE',
    message,
    `${CHOOSE_ONE} If it is compiled output, compile the project first.`,
  );
}
