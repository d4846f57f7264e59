// Works out which packed files a child process will look for on disk, and unpacks them.
import path from 'node:path';
import { fs, permits, realPathOf } from '../../base/fs.ts';
import { comparable, isWindows } from '../../base/paths.ts';
import { splitWords } from '../../base/text.ts';
import { absolutePath, appGround, findPacked, locate, mountOf, mounts, namesMount, onDisk } from '../../tree/mounts.ts';
import { isNode, type TreeNode } from '../../tree/tree.ts';
import { noexecError } from '../../unpack/system-files.ts';
import { unpackPath } from '../../unpack/unpack.ts';
import { isShutIn } from '../sandboxes.ts';
import { type Command, isNodeCommand } from './command.ts';

/** A packed path in an argument, a shell command or a variable. */
interface Mention {
  file: string;
  written: string;
  before: string;
}

const PATH_ENDS = /["'`\s:;,|&<>()$*?{]|$/g;
const NODE_COMMAND_BEFORE = /(^|[\s"'/\\;|&(])node(\.exe)?["']?(\s+-\S+)*\s+["']?$/;
/** A script comes early in a command, and each word costs a look at the disk. */
const MAX_WORDS = 40;
const MODULE_NAME = /\.[cm]?[jt]sx?$|[\\/][^.\\/]+$/;
const LARGEST_PLAIN_SCRIPT = 64 << 10;
/** Node reads these files natively, before any JavaScript runs. */
const NATIVE_FLAG = /^--(env-file|env-file-if-exists|experimental-config-file|icu-data-dir|openssl-config)(=|$)/;

export const wordsOf = (text: string): string[] =>
  [...new Set([text, ...text.split(/["'\s=;|&<>()]+/)])].filter(Boolean);

function* pathsIn(text: string, cwd: string): Generator<Mention> {
  for (const root of new Set(mounts.flatMap((mount) => [mount.path, mount.store]))) {
    const [searched, wanted] = [text, root].map(comparable);
    for (let at = searched.indexOf(wanted); at >= 0; at = searched.indexOf(wanted, at + 1)) {
      // Names can hold the characters that end a path, so the longest reading that exists is taken.
      const rest = text.slice(at + root.length, at + root.length + 1024);
      const readings = [...rest.matchAll(PATH_ENDS)].map(({ index }) => text.slice(at, at + root.length + index));
      const file = readings.findLast((reading) => isNode(findPacked(reading))) ?? readings[0];
      yield { file, written: file, before: text.slice(0, at) };
    }
  }
  const mayLeadIn = namesMount(text) || (appGround().takesWrites && /[\\/]/.test(text));
  if (!mayLeadIn && !findPacked(cwd)) return;
  for (const word of wordsOf(text).filter((each) => !path.isAbsolute(each))) {
    // What a pattern matches lies in the folder before its first wildcard.
    const written = /^[^\s{]*[*?]/.test(word) ? word.replace(/[^\\/]*[*?].*/s, '') : word;
    const file = path.resolve(cwd, written);
    if (written && isNode(findPacked(file))) yield { file, written, before: text.slice(0, text.indexOf(word)) };
  }
}

/** The packed files that a command reaches through links that lie outside the tree. */
export function linkedPaths({ file, args, cwd }: Command, searchPath: string[]): string[] {
  const programs = /[\\/]/.test(file) ? [] : searchPath.map((folder) => path.resolve(cwd, folder, file));
  const words = [file, ...args]
    .flatMap(wordsOf)
    .slice(0, MAX_WORDS)
    .map((word) => path.resolve(cwd, word));
  const outside = [...new Set([...programs, ...words])].filter((each) => !findPacked(each) && fs.existsSync(each));
  return outside.map((each) => realPathOf(each) ?? each).filter((real) => locate(real)?.kind === 'file');
}

export const pathsNamedBy = (words: string[], cwd: string): string[] =>
  words.flatMap((text) => [...pathsIn(text, cwd)].map(({ file }) => file));

/** Whether a command names a packed file or folder, other than by running in it. */
export const namesPackedPath = ({ file, args, cwd }: Pick<Command, 'file' | 'args' | 'cwd'>): boolean =>
  pathsNamedBy([...(/[\\/]/.test(file) ? [file] : []), ...args], cwd).some((each) => isNode(findPacked(each)));

function startsWithNode(node: TreeNode): boolean {
  if (node.kind !== 'file' || node.member.size === 0) return false;
  // Looking would mean inflating part of a compiled program at each spawn.
  if (node.member.size > LARGEST_PLAIN_SCRIPT && !/\.[cm]?js$/.test(node.path)) return false;
  return /^#!.*\bnode\b/.test(node.tree.content(node).segment(0).toString('latin1', 0, 128));
}

/** A script for Node needs only itself on disk, since that Node will mount the archive. */
export function unpackForProgram(file: string): string {
  const found = findPacked(file);
  if (found?.kind === 'directory') return unpackPath(file, 'contents');
  if (found?.kind !== 'miss') return unpackPath(file, found && startsWithNode(found) ? 'itself' : 'package');
  // In a home it is a file of the app's own, or one that the child is to write.
  if (!mountOf(found.at).ground.takesWrites) unpackPath(absolutePath(found.at), 'package');
  return file;
}

function unpackCommand(file: string): string {
  const node = locate(file) && findPacked(file);
  // Windows tries extensions itself.
  for (const extension of isWindows && node?.kind === 'miss' ? ['.com', '.exe'] : []) {
    if (isNode(findPacked(file + extension))) return unpackCommand(file + extension);
  }
  if (node?.kind !== 'file') return node ? unpackPath(file, 'itself') : file;
  const real = unpackForProgram(file);
  const canRun = !node.member.executable || onDisk(() => permits(real, fs.constants.X_OK));
  const noexec = canRun ? undefined : noexecError(mountOf(node));
  if (noexec) throw noexec;
  return real;
}

/** The commands in a packed folder that pass a test. */
export function commandsIn(folder: string, isWanted: (name: string) => boolean): string[] {
  const node = findPacked(folder);
  const names = node?.kind === 'directory' ? node.tree.list(node).map(([name]) => name) : [];
  return names.filter(isWanted).map((name) => path.join(folder, name));
}

/** `isWanted` is asked about each command, with the place of its folder on the path. */
function unpackSearchPath(value: string, cwd: string, isWanted: (name: string, place: number) => boolean): string {
  const entries = value.split(path.delimiter).flatMap((entry, place) => {
    const folder = path.resolve(cwd, entry);
    const commands = entry ? commandsIn(folder, (name) => isWanted(name, place)) : [];
    const elsewhere = commands.map((file) => path.dirname(unpackCommand(file))).find((real) => real !== folder);
    return elsewhere ? [elsewhere, entry] : entry;
  });
  return entries.join(path.delimiter);
}

/** The flag that starts Node's task runner or its test runner, in a Node command or in a shell's. */
function runnerOf({ file, args }: Command): string | undefined {
  const words = isNodeCommand(file) ? [file, ...args] : args.flatMap(wordsOf);
  const node = words.findIndex(isNodeCommand);
  return node < 0 ? undefined : words.slice(node).find((word) => /^--(run(=|$)|test$)/.test(word));
}

/** Whether a command is Node under the permission model, with a script that is not packed. It does without the launcher. */
export function runsShutIn({ file, args, cwd, env }: Omit<Command, 'hasOwnCwd'>): boolean {
  const words = isNodeCommand(file) ? [file, ...args] : [file, ...args].flatMap(splitWords);
  const options = splitWords(env.find(([name]) => name === 'NODE_OPTIONS')?.[1] ?? '');
  if (!words.some(isNodeCommand) || !isShutIn([...options, ...words])) return false;
  const others = [...options, ...words].filter(
    (word, i, all) => !/^--allow-/.test(word) && !/^--allow-fs-\w+$/.test(all[i - 1]),
  );
  return !pathsNamedBy(others, cwd).some((each) => MODULE_NAME.test(each) && findPacked(each)?.kind === 'file');
}

/** Returns the packed paths that the command names. `isAttached`: a Node among its processes mounts the archive. */
export function unpackForChild(
  command: Command,
  isWanted: (name: string, place: number) => boolean,
  isAttached: boolean,
): string[] {
  const { file, args, cwd, env } = command;
  const named: string[] = [];
  const rewrite = (text: string, from: string, makeReal: (mention: Mention) => string): string => {
    let [result, shift] = [text, 0];
    for (const mention of [...pathsIn(text, from)].sort((a, b) => a.before.length - b.before.length)) {
      const real = makeReal(mention);
      const at = mention.before.length + shift;
      named.push(mention.file);
      if (real === mention.file || !result.startsWith(mention.written, at)) continue;
      const replacement = real + (/[\\/]$/.test(mention.written) ? path.sep : '');
      result = result.slice(0, at) + replacement + result.slice(at + mention.written.length);
      shift += replacement.length - mention.written.length;
    }
    return result;
  };

  // A Node child mounts the archive and reads it as this process does.
  // Its task runner is native code, and its test runner looks for files before any preload has run.
  const runner = runnerOf(command);
  const seesTree = isAttached && isNodeCommand(file) && !runner;
  for (let folder = cwd; runner?.startsWith('--run') && findPacked(folder); folder = path.dirname(folder)) {
    commandsIn(path.join(folder, 'node_modules', '.bin'), () => true).forEach(unpackCommand);
  }
  // A service runs in its home, and most programs that it starts there have no use for its files.
  const isPassingThrough = !command.hasOwnCwd && !runner && appGround().spell(cwd);
  const isRealCwd = seesTree && !locate(cwd);
  if (!isPassingThrough && !isRealCwd) command.cwd = unpackPath(cwd, seesTree ? 'itself' : 'package');
  if (file.includes('/') || file.includes(path.sep)) {
    const real = unpackCommand(path.resolve(cwd, file));
    if (real !== path.resolve(command.cwd, file)) command.file = real;
  }
  command.args = args.map((arg, i) => {
    if (seesTree && !NATIVE_FLAG.test(arg) && !NATIVE_FLAG.test(args[i - 1] ?? '')) return arg;
    return rewrite(arg, cwd, ({ file: found, before }) => {
      if (seesTree) return unpackPath(found, 'contents');
      return NODE_COMMAND_BEFORE.test(before) && !runner ? found : unpackForProgram(found);
    });
  });
  command.env = env.map(([name, value]) => {
    if (/^path$/i.test(name)) return [name, seesTree ? value : unpackSearchPath(value, cwd, isWanted)];
    const isRead = seesTree
      ? /^(NODE_EXTRA_CA_CERTS|NODE_ICU_DATA|OPENSSL_|SSL_CERT_|LD_|DYLD_)/.test(name)
      : !/^(NODE_OPTIONS|NODE_PATH)$/.test(name) && !isIncidental(name, value);
    return [
      name,
      isRead ? rewrite(value, path.parse(cwd).root, (mention) => unpackPath(mention.file, 'contents')) : value,
    ];
  });
  return named;
}

/** Shells, npm and service managers put the app's folder into variables, with no thought of the files in it. */
export const isIncidental = (name: string, value: string): boolean =>
  /^(BOOTPACK_|npm_|((OLD)?PWD|INIT_CWD|_)$)/.test(name) || (appGround().takesWrites && value === mounts[0].path);
