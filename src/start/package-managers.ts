// Reads the commands with which npm, pnpm, Yarn, Bun and Node run a script or a package's program.
import fs from 'node:fs';
import path from 'node:path';
import type { Word } from '../../launcher/format/script.ts';
import { listFolder } from '../common/files.ts';
import { Globs } from '../common/globs.ts';
import { isRecord, readPackageJsonIn } from '../common/package-json.ts';
import { relativeName, upwardsFrom } from '../common/paths.ts';
import { NotUnderstood, type Option, takeOptions, textOf, valuesOf } from './words.ts';

export type Delegation =
  | { kind: 'script'; folder: string; name: string; args: Word[]; runsHooks: boolean; isOptional: boolean }
  | { kind: 'program'; folder: string; words: Word[] }
  | { kind: 'install' };

export const PACKAGE_MANAGERS = ['npm', 'npx', 'pnpm', 'pnpx', 'yarn', 'bun', 'bunx'];

const BY_NAME = '--workspace -w --filter -F';
const BY_FOLDER = '--prefix --dir -C --cwd';
const MAX_MEMBER_DEPTH = 4;

/** The nearest folder with a package.json. */
export const packageAround = (folder: string): string =>
  [...upwardsFrom(folder)].find((above) => fs.existsSync(path.join(above, 'package.json'))) ?? folder;

function* packagesBelow(folder: string, depth: number): Generator<string> {
  for (const entry of listFolder(folder)) {
    if (!entry.isDirectory() || entry.name === 'node_modules' || entry.name.startsWith('.')) continue;
    const below = path.join(folder, entry.name);
    if (fs.existsSync(path.join(below, 'package.json'))) yield below;
    if (depth > 1) yield* packagesBelow(below, depth - 1);
  }
}

function findMember(from: string, selector: string): string {
  const byPath = path.resolve(from, selector.replace(/^\{(.*)\}$/, '$1'));
  const workspacesOf = (folder: string): unknown => readPackageJsonIn(folder)?.workspaces;
  const root =
    [...upwardsFrom(from)].find(
      (above) => workspacesOf(above) ?? fs.existsSync(path.join(above, 'pnpm-workspace.yaml')),
    ) ?? from;
  const listed = workspacesOf(root);
  const globs = [isRecord(listed) ? listed.packages : listed].flat().filter((glob) => typeof glob === 'string');
  const members = new Globs(globs.length > 0 ? globs : ['**']);
  const candidates = [...packagesBelow(root, MAX_MEMBER_DEPTH)].filter((folder) =>
    members.matches(relativeName(root, folder)),
  );
  const named = (fits: (name: string) => boolean): string | undefined =>
    candidates.find((folder) => fits(readPackageJsonIn(folder)?.name ?? ''));
  // pnpm lets a scope be left out.
  const found =
    named((name) => name === selector) ??
    candidates.find((folder) => folder === byPath) ??
    named((name) => name.endsWith(`/${selector}`));
  if (found) return found;
  throw new NotUnderstood(`no workspace is named ${selector}`);
}

function folderOf(from: string, options: Option[]): string {
  const [member, ...further] = valuesOf(options, BY_NAME);
  if (further.length > 0 || options.some(([name]) => /^(--workspaces|-ws|-r|--recursive|--parallel)$/.test(name))) {
    throw new NotUnderstood('it runs several workspaces');
  }
  const base = path.resolve(from, ...valuesOf(options, BY_FOLDER).map((folder) => textOf(folder, 'its folder')));
  return member === undefined ? base : findMember(base, textOf(member, 'its workspace'));
}

/** npm takes its options from anywhere before "--". */
function separateNpmOptions(words: Word[]): [Option[], Word[]] {
  const [options, rest]: [Option[], Word[]] = [[], []];
  while (words.length > 0) {
    options.push(...takeOptions(words, `${BY_NAME} ${BY_FOLDER} --loglevel`));
    if (words[0] === '--') return [options, [...rest, ...words.slice(1)]];
    rest.push(...words.splice(0, 1));
  }
  return [options, rest];
}

/** `words` follow the command's name. `from` is the working directory. */
export function readDelegation(manager: string, given: Word[], from: string): Delegation {
  let words = [...given];
  // To pnpm, -w is the workspace's root, and takes no value.
  const valued = `${manager === 'pnpm' ? '--filter -F' : BY_NAME} ${BY_FOLDER} --package -p`;
  let options: Option[];
  if (manager === 'npm') [options, words] = separateNpmOptions(words);
  else options = takeOptions(words, valued);
  if (manager === 'yarn' && words[0] === 'workspace') options.push(['--workspace', words.splice(0, 2)[1]]);

  const verb = manager.endsWith('x') ? 'exec' : words.length === 0 ? 'install' : textOf(words[0], 'its command');
  if (/^(install|i|ci|prune|rebuild)$/.test(verb)) return { kind: 'install' };
  const isExplicit = /^(run|run-script|exec|x|dlx)$/.test(verb);
  if (isExplicit && !manager.endsWith('x')) words.shift();
  if (manager !== 'npm') options.push(...takeOptions(words, valued));
  if (words[0] === '--') words.shift();
  const folder = folderOf(from, options);
  if (isExplicit && !verb.startsWith('run')) return { kind: 'program', folder, words };

  const name = textOf(words[0], 'the name of a script');
  const scripts = readPackageJsonIn(packageAround(folder))?.scripts;
  if (typeof scripts?.[name] !== 'string' && manager !== 'npm' && name !== 'start') {
    if (manager === 'bun') throw new NotUnderstood(`it has Bun run ${name}, and an archive runs on Node`);
    if (!options.some(([option]) => option === '--if-present')) return { kind: 'program', folder, words };
  }
  const has = (option: string): boolean => options.some(([each]) => each === option);
  const args = words.slice(words[1] === '--' ? 2 : 1);
  return { kind: 'script', folder, name, args, runsHooks: !has('--ignore-scripts'), isOptional: has('--if-present') };
}
