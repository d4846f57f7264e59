// Works out which packed files a child process will look for on disk, and unpacks them.
import path from 'node:path';
import { attempt } from '../errors.ts';
import { fs } from '../node/fs.ts';
import { part } from '../parts.ts';
import { absolutePath, locate, mountOf, mounts, onDisk } from '../tree/mounts.ts';
import { isNode, type TreeNode } from '../tree/tree.ts';
import type { Extent } from '../unpack/unpack.ts';

export interface Command {
  file: string;
  /** Without argv[0]. */
  args: string[];
  /** Absolute. */
  cwd: string;
  env: [name: string, value: string][];
}

const PATH_ENDS = /["'`\s:;,|&<>()$*?{]|$/g;
const NODE_COMMAND_BEFORE = /(^|[\s"'/\\;|&(])node(\.exe)?["']?(\s+-\S+)*\s+["']?$/;
const LARGEST_PLAIN_SCRIPT = 64 << 10;
/** Node reads these files natively, before any JavaScript runs. */
const NATIVE_FLAG = /^--(env-file|env-file-if-exists|experimental-config-file|icu-data-dir|openssl-config)(=|$)/;

export const isNodeCommand = (file: string): boolean =>
  file === process.execPath || /^node(js|\.exe)?$/.test(path.basename(file));

const unpack = (file: string, extent: Extent): TreeNode | undefined => part('unpack').unpackPath(file, extent);

/** The packed paths within an argument, a shell command or a variable, each with the text before it. */
function* pathsIn(text: string, cwd: string): Generator<[file: string, before: string]> {
  for (const mount of mounts) {
    for (let at = text.indexOf(mount.path); at >= 0; at = text.indexOf(mount.path, at + 1)) {
      // Names can hold the characters that end a path, so the longest reading that exists is taken.
      const rest = text.slice(at + mount.path.length, at + mount.path.length + 1024);
      const readings = [...rest.matchAll(PATH_ENDS)].map(({ index }) => mount.path + rest.slice(0, index));
      yield [readings.findLast((file) => isNode(locate(file))) ?? readings[0], text.slice(0, at)];
    }
  }
  if (!locate(cwd) && !mounts.some(({ id }) => text.includes(id))) return;
  for (const word of new Set([text, ...text.split(/["'\s=;|&<>()]+/)])) {
    const file = path.resolve(cwd, word);
    if (word && !path.isAbsolute(word) && isNode(locate(file))) yield [file, text.slice(0, text.indexOf(word))];
  }
}

function startsWithNode(node: TreeNode): boolean {
  if (node.kind !== 'file' || node.member.size === 0) return false;
  // Looking would mean inflating part of a compiled program at each spawn.
  if (node.member.size > LARGEST_PLAIN_SCRIPT && !/\.[cm]?js$/.test(node.path)) return false;
  return /^#!.*\bnode\b/.test(node.tree.content(node).segment(0).toString('latin1', 0, 128));
}

/** A script for Node needs only itself on disk, since that Node will mount the archive. */
function unpackForProgram(file: string): void {
  const found = locate(file);
  if (isNode(found) && found.kind === 'directory') return void unpack(file, 'contents');
  const target = found?.kind === 'miss' ? absolutePath(found.at) : file;
  unpack(target, isNode(found) && startsWithNode(found) ? 'itself' : 'package');
}

function unpackCommand(file: string): void {
  const node = locate(file);
  if (!node) return;
  if (node.kind !== 'file') return void unpack(file, 'itself');
  unpackForProgram(file);
  const canRun = !node.member.executable || attempt(() => (onDisk(() => fs.accessSync(file, fs.constants.X_OK)), true));
  const noexec = canRun ? undefined : part('unpack').noexecError(mountOf(node));
  if (noexec) throw noexec;
}

function unpackSearchPath(value: string, cwd: string): void {
  for (const entry of value.split(path.delimiter).filter(Boolean)) {
    const folder = path.resolve(cwd, entry);
    const node = locate(folder);
    if (node?.kind === 'directory') for (const [name] of node.tree.list(node)) unpackCommand(path.join(folder, name));
  }
}

export function unpackForChild({ file, args, cwd, env }: Command): void {
  // A Node child mounts the archive and reads it as this process does.
  const seesTree = isNodeCommand(file);
  unpack(cwd, seesTree ? 'itself' : 'package');
  if (file.includes('/') || file.includes(path.sep)) unpackCommand(path.resolve(cwd, file));
  args.forEach((arg, i) => {
    if (seesTree && !NATIVE_FLAG.test(arg) && !NATIVE_FLAG.test(args[i - 1] ?? '')) return;
    for (const [found, before] of pathsIn(arg, cwd)) {
      if (seesTree) unpack(found, 'contents');
      else if (!NODE_COMMAND_BEFORE.test(before)) unpackForProgram(found);
    }
  });
  for (const [name, value] of env) {
    if (/^path$/i.test(name)) {
      if (!seesTree) unpackSearchPath(value, cwd);
    } else if (
      seesTree
        ? /^(NODE_EXTRA_CA_CERTS|NODE_ICU_DATA|OPENSSL_|SSL_CERT_|LD_|DYLD_)/.test(name)
        : !/^(NODE_OPTIONS|NODE_PATH|BOOTPACK_|PWD$)/.test(name)
    ) {
      for (const [found] of pathsIn(value, path.parse(cwd).root)) unpack(found, 'contents');
    }
  }
}
