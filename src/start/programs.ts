// Finds what a command's name, or a file's first line, would run.
import fs from 'node:fs';
import path from 'node:path';
import { isFile } from '../../launcher/base/fs.ts';
import { packageNameOf } from '../../launcher/base/package-name.ts';
import { readBytes } from '../common/files.ts';
import { binsOf, readPackageJsonIn } from '../common/package-json.ts';
import { toPosix, upwardsFrom } from '../common/paths.ts';
import { resolveModule } from './start-module.ts';

/** An installed package that a script uses, and that therefore has to be packed. */
export interface UsedPackage {
  name: string;
  /** A real path. */
  folder: string;
  /** Declared, but only as a devDependency. */
  isDevelopment: boolean;
}

function usedPackage(from: string, name: string, folder: string): UsedPackage {
  const declarers = [...upwardsFrom(from)].map((above) => readPackageJsonIn(above) ?? {});
  const nearest = declarers.find(
    (json) => name in { ...json.dependencies, ...json.optionalDependencies, ...json.devDependencies },
  );
  const isDevelopment =
    nearest !== undefined && !(name in { ...nearest.dependencies, ...nearest.optionalDependencies });
  return { name, folder: fs.realpathSync(folder), isDevelopment };
}

/** The program that a command's first word names, where its folder says nothing more. */
export const nameOf = (word: string): string =>
  /(^|\/)node_modules\/\.bin\/|^\/.*\/(node|env|(ba)?sh)$/.test(word) ? path.posix.basename(word) : word;

export const isShellName = (name: string): boolean => /^([bd]?a|z|k)?sh$/.test(name);

export function isDeclared(folder: string, name: string): boolean {
  const { dependencies, devDependencies } = readPackageJsonIn(folder) ?? {};
  return Object.hasOwn({ ...dependencies, ...devDependencies }, name);
}

/** The installed package that a specifier leads to. */
export function findPackage(from: string, specifier: string): UsedPackage | undefined {
  const name = packageNameOf(specifier);
  if (!name) return undefined;
  const found = [...upwardsFrom(from)]
    .map((above) => path.join(above, 'node_modules', name))
    .find((folder) => fs.existsSync(folder));
  return found ? usedPackage(from, name, found) : undefined;
}

/** The installed package that holds a real file. */
export function packageOfFile(from: string, file: string): UsedPackage | undefined {
  const shared = [...upwardsFrom(from)].find((above) => file.startsWith(above + path.sep)) ?? '';
  const [whole, name] =
    /.*\/node_modules\/((?:@[^/]+\/)?[^/.][^/]*)(?=\/)/.exec(toPosix(file.slice(shared.length))) ?? [];
  return whole ? usedPackage(from, name, shared + whole) : undefined;
}

/** The program that npm would put on PATH under a name. Some managers write scripts into .bin, not links. */
export function findProgram(
  from: string,
  command: string,
): { file: string; package: UsedPackage | undefined } | undefined {
  for (const above of upwardsFrom(from)) {
    const linked = path.join(above, 'node_modules', '.bin', command);
    const target = isFile(linked) ? fs.realpathSync(linked) : undefined;
    const owner = target && packageOfFile(from, target);
    // Of two packages that offer one name, the link says which won.
    if (owner) return { file: target, package: owner };
    const json = readPackageJsonIn(above);
    const names = Object.keys({ ...json?.dependencies, ...json?.optionalDependencies, ...json?.devDependencies });
    for (const name of names.includes(command) ? [command, ...names] : names) {
      const folder = [...upwardsFrom(above)]
        .map((each) => path.join(each, 'node_modules', name))
        .find((each) => fs.existsSync(each));
      const bins = binsOf((folder && readPackageJsonIn(folder)) || {});
      const file = Object.hasOwn(bins, command) && resolveModule(folder!, bins[command]);
      if (file) return { file, package: usedPackage(from, name, folder!) };
    }
    if (target) return { file: target, package: undefined };
  }
  return undefined;
}

/** The command in a file's shebang, without its folder and without `env`. */
export function interpreterOf(file: string): string[] | undefined {
  const line = /^(?:\uFEFF)?#!(.*)/.exec(readBytes(file, 256).toString())?.[1];
  const words = line
    ?.trim()
    .split(/\s+/)
    .map((word, i) => (i === 0 ? path.posix.basename(word) : word));
  return words?.[0] === 'env' ? words.slice(words[1] === '-S' ? 2 : 1) : words;
}
