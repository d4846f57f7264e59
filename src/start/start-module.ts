import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { isFile } from '../../launcher/base/fs.ts';
import { binsOf, isRecord, type PackageJson, readPackageJsonIn } from '../common/package-json.ts';

const EXTENSIONS = ['.js', '.cjs', '.mjs', '.ts', '.tsx', '.mts', '.cts'];
const CHOOSE_ONE = 'Name it with --start-module FILE, or as bootpack.startModule in package.json.';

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

/** Where several bins leave it open, that is an error only if one `isRequired`. */
export function chooseBin(folder: string, json: PackageJson, isRequired: boolean): string | undefined {
  const bins = Object.entries(binsOf(json)).flatMap(([command, name]) => {
    const file = resolveModule(folder, name);
    return file ? [{ command, name, file }] : [];
  });
  const chosen = bins.find(({ command }) => command === path.posix.basename(json.name ?? ''));
  if (chosen || bins.every(({ file }) => file === bins[0].file)) return (chosen ?? bins[0])?.file;
  if (!isRequired) return undefined;
  const list = bins.map(({ command, name }) => `${command} (${name})`).join(', ');
  const message = `the Start-Module is ambiguous: package.json has several bins, and none is named after the package: ${list}`;
  throw new BootPackError('BOOTPACK_AMBIGUOUS_START_MODULE', message, CHOOSE_ONE);
}

/** The file of the `startModule` setting: a path, or the name of a bin. */
export function namedModule(folder: string, json: PackageJson, name: string): string {
  const file = resolveModule(folder, name) ?? resolveModule(folder, binsOf(json)[name]);
  if (file) return file;
  const remedy =
    "Give its path from the folder of package.json. If it is compiled output, run the project's build first.";
  throw new BootPackError('BOOTPACK_NO_START_MODULE', `the Start-Module ${name} does not exist in ${folder}`, remedy);
}

/** The names to try where nothing says what to start, each with its reason. */
export function usualModules(json: PackageJson): [name: string, reason: string][] {
  const candidates = [
    [json.main, 'it is the "main" of package.json'],
    ...exportedEntries(json.exports).map((name) => [name, 'package.json exports it']),
    ...['server.js', 'index.js', 'server.ts', 'index.ts'].map((name) => [name, 'nothing names another file']),
  ];
  return candidates.filter((each): each is [string, string] => typeof each[0] === 'string');
}
