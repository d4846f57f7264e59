import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { openFiles } from '../fs/descriptors.ts';
import { FRAME_PREFIX, LAUNCHER_FOLDER } from '../format/layout.ts';
import { STAMP_START } from '../format/stamp.ts';
import { READ_ONLY, unless } from '../home/disk.ts';
import { fs } from '../base/fs.ts';
import { type Internal, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import type { Runtime } from '../app/runtime.ts';
import { mounts } from '../tree/mounts.ts';
import { isOwn, placeFile } from '../cache/owned-files.ts';
import { crc32 } from '../zip/zlib.ts';
import {
  type Command,
  commandsIn,
  isIncidental,
  isNodeCommand,
  linkedPaths,
  unpackForProgram,
  namesPackedPath,
  unpackForChild,
  wordsOf,
} from './child-files.ts';
import { launchSource, mentionsTree, requestFor } from './handoff.ts';

/** What node:child_process has made of its caller's arguments. */
interface SpawnOptions {
  file: string;
  args: string[];
  cwd?: string;
  envPairs: string[];
  stdio?: Internal;
  uid?: number;
}

/**
 * Source for a child: it finds the very archive that the parent runs, and starts the launcher on the request `q`.
 * If the file has been replaced, Linux still offers the old one through the parent's descriptor.
 */
function childSource(runtime: Runtime): string {
  const { origin } = runtime;
  const launch = `${launchSource(runtime, 'q')};`;
  if (origin.kind !== 'archive') return launch;
  return `{
  const fs = process.getBuiltinModule('fs');
  const open = (file) => {
    if (!fs.existsSync(file) || !fs.statSync(file).isFile()) return;
    const fd = fs.openSync(file), head = Buffer.alloc(160);
    fs.readSync(fd, head, 0, head.length, 0);
    if (head.includes('sha256=${origin.sha256}')) return fd;
    fs.closeSync(fd);
  };
  if (q.handoff.pid !== process.pid) q.fd = open(q.file) ?? open('/proc/' + q.handoff.pid + '/fd/' + q.fd);
  if (q.fd === undefined) {
    fs.writeSync(2, 'error: ' + q.file + ' was replaced or deleted after the app started [BOOTPACK_ARCHIVE_REPLACED]\\n  Restart the app.\\n');
    process.exit(1);
  }
  ${launch}
}`;
}

const LOADS_IN_TEST_RUNNER =
  /(^| )(-r|--require|--import|--(experimental-)?loader|--test-global-setup)\b|isolation[= ]none|--test-reporter[= ](?!(spec|tap|dot|junit|lcov)( |$))/;

/**
 * The module that a child preloads through NODE_OPTIONS. It takes itself out of the environment again, and goes by a name
 * that coverage passes over. The child's threads inherit it, so that the preloads after it can be packed there too.
 */
function preloadSource(runtime: Runtime, variable: string): string {
  return `// Written by boot-pack: mounts an archive in a child process.
delete require.cache[__filename];
const threads = require('worker_threads');
// Node's test runner has no inspector, so mounting there would unpack everything. Its children do the mounting, unless
// it has modules of its own to load.
const flags = process.execArgv.join(' ') + ' ' + process.env.NODE_OPTIONS?.replace(/--require "[^"]*"/, '');
const onlyStartsTests = process.execArgv.includes('--test') && !${LOADS_IN_TEST_RUNNER}.test(flags);
const given = threads.isMainThread && !onlyStartsTests && process.env.${variable};
const shared = given ? JSON.parse(given) : threads.getEnvironmentData('${variable}');
if (given) {
  delete process.env.${variable};
  process.env.NODE_OPTIONS = (process.env.NODE_OPTIONS ?? '').replace(shared.option, '').trim();
  if (!process.env.NODE_OPTIONS) delete process.env.NODE_OPTIONS;
}
// An archive finds its home by itself, and may be the release that replaces this one.
const isArchive = () => {
  const fs = process.getBuiltinModule('fs'), head = Buffer.alloc(${STAMP_START.length});
  if (!fs.existsSync(process.argv[1]) || !fs.statSync(process.argv[1]).isFile()) return false;
  const fd = fs.openSync(process.argv[1]);
  fs.readSync(fd, head);
  fs.closeSync(fd);
  return head.toString() === ${JSON.stringify(STAMP_START)};
};
if (shared && process.getBuiltinModule && !(given && shared.handoff.home && process.argv[1] && isArchive())) {
  if (given) threads.setEnvironmentData('${variable}', shared);
  const q = { ...shared, handoff: { ...shared.handoff }, isPreload: true };
  ${childSource(runtime)}
  // Its threads use the descriptors that are open now.
  shared.fd = q.fd;
  shared.handoff.pid = process.pid;
}
//# sourceURL=${FRAME_PREFIX}${LAUNCHER_FOLDER}attach.cjs
`;
}

/** Returns the preload's path, and the variable that it reads. */
function placePreload(runtime: Runtime): [file: string, variable: string] {
  const [mount] = mounts;
  if (!mount) throw new BootPackError('BOOTPACK_NO_CACHE', 'there is no archive to keep a preload beside');
  const variable = `BOOTPACK_ATTACH_${mount.id}`;
  const source = Buffer.from(preloadSource(runtime, variable));
  const file = path.join(mount.slot, `attach-${crc32(source).toString(16)}.cjs`);
  part('unpack').inCache(mount, 'the preload for child processes', () => {
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile() || !isOwn(stats) || stats.size !== source.length) placeFile(mount.slot, file, 0o444, [source]);
  });
  return [file, variable];
}

export function prepareForOtherUser(runtime: Runtime): void {
  if (mounts.length > 0) part('unpack').prepareToDropPrivileges(() => placePreload(runtime));
}

/** Node takes NODE_OPTIONS from an environment file only where the environment has none, and it is about to have one. */
function optionsFromEnvFiles({ file, args, cwd }: Command): string | undefined {
  const names = args.flatMap((arg, i) => {
    const [flag, value = args[i + 1]] = arg.split(/=(.*)/s).filter(Boolean);
    return isNodeCommand(file) && /^--env-file(-if-exists)?$/.test(flag) && value ? [path.resolve(cwd, value)] : [];
  });
  const { parseEnv } = process.getBuiltinModule('node:util');
  const values = names
    .filter(fs.existsSync)
    .map((name) => (parseEnv(fs.readFileSync(name, 'utf8')) as NodeJS.ProcessEnv).NODE_OPTIONS);
  return values.findLast((value) => value !== undefined);
}

function attachThroughEnvironment(runtime: Runtime, options: SpawnOptions, command: Command): void {
  const [file, variable] = placePreload(runtime);
  const option = `--require "${file.replace(/["\\]/g, '\\$&')}"`;
  const isNodeOptions = (pair: string): boolean => pair.startsWith('NODE_OPTIONS=');
  const inherited =
    options.envPairs.find(isNodeOptions)?.slice('NODE_OPTIONS='.length) ?? optionsFromEnvFiles(command) ?? '';
  options.envPairs = [
    ...options.envPairs.filter((pair) => !isNodeOptions(pair)),
    // First, so that the app's own preloads can be packed.
    `NODE_OPTIONS=${option} ${inherited}`,
    `${variable}=${JSON.stringify({ ...requestFor(runtime, 'attach'), option })}`,
  ];
}

/** With nowhere to write, `node SCRIPT` can still be turned into `node -e LAUNCHER`. */
function attachThroughArguments(runtime: Runtime, options: SpawnOptions, { args, cwd }: Command): boolean {
  const isPacked = (text: string): boolean => mentionsTree(runtime, text);
  const takesValue = /^(-r|--require|--import|--loader|--experimental-loader|-e|--eval|-p|--print)$/;
  const at = args.findIndex(
    (arg, i) => !arg.startsWith('-') && isPacked(path.resolve(cwd, arg)) && !takesValue.test(args[i - 1]),
  );
  if (at < 0) return false;
  const execArgv = args.slice(0, at);
  const { native, emulated } = part('preload').splitFlags(execArgv, isPacked);
  const request = requestFor(runtime, 'attach', {
    kind: 'file',
    entry: path.resolve(cwd, args[at]),
    execArgv,
    emulatedFlags: emulated,
  });
  const source = `{ const q = ${JSON.stringify(request)}; ${childSource(runtime)} }`;
  options.args = [options.args[0], ...native, '-e', source, '--', ...args.slice(at + 1)];
  return true;
}

function attach(runtime: Runtime, options: SpawnOptions, command: Command, isNeeded: boolean): void {
  try {
    attachThroughEnvironment(runtime, options, command);
  } catch (error) {
    const isAttached = isNodeCommand(command.file) && attachThroughArguments(runtime, options, command);
    if (!(error instanceof BootPackError) || (!isAttached && isNeeded && mounts.length > 0)) throw error;
  }
}

/** Returns what has to be done once the child has ended. */
function prepareCommand(runtime: Runtime, options: SpawnOptions): (() => void) | undefined {
  const command: Command = {
    file: options.file,
    args: options.args.slice(1).map(String),
    cwd: attempt(() => path.resolve(options.cwd ?? '')) ?? path.sep,
    hasOwnCwd: Boolean(options.cwd),
    env: options.envPairs.map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]),
  };
  const { file, args, cwd } = command;
  const home = runtime.mount?.home;
  const isPacked = (text: string): boolean => mentionsTree(runtime, text);
  const namesTree = home
    ? namesPackedPath(command) || (command.hasOwnCwd && isPacked(cwd))
    : [file, cwd, ...args].some(isPacked);

  // The folders that a start script puts on PATH, as npm does, concern only a child that may run their commands.
  const { searchPath = [] } = runtime;
  const words = [file, ...args].flatMap(wordsOf);
  const inherited = command.env.find(([name]) => /^path$/i.test(name))?.[1].split(path.delimiter) ?? [];
  const isAdded = (place: number): boolean =>
    searchPath.includes(inherited[place]) && inherited.lastIndexOf(inherited[place]) === place;
  const isWanted = (name: string, place: number): boolean => namesTree || !isAdded(place) || words.includes(name);
  const isOnPath = (entry: string, place: number): boolean =>
    isPacked(entry) && (!isAdded(place) || commandsIn(entry, (name) => words.includes(name)).length > 0);
  const variables = command.env.filter(
    ([name, value]) => !/^path$/i.test(name) && isPacked(value) && !isIncidental(name, value),
  );
  const linked = mounts.length > 0 ? linkedPaths(command, inherited) : [];
  const isNeeded = namesTree || linked.length > 0 || inherited.some(isOnPath);
  if (!isNeeded && variables.length === 0 && ![file, cwd, ...args].some(isPacked)) return undefined;

  if (home) unless(READ_ONLY, () => part('homeCopies').prepareDisk(home));
  if (options.uid !== undefined && options.uid !== process.geteuid?.()) part('unpack').openToOthers();
  linked.forEach(unpackForProgram);
  const named = unpackForChild(command, isWanted);
  Object.assign(options, {
    file: command.file,
    args: [options.args[0], ...command.args],
    envPairs: command.env.map((pair) => pair.join('=')),
    ...(command.cwd !== cwd && { cwd: command.cwd }),
  });
  attach(runtime, options, command, isNeeded);
  return home ? part('homeWrites').watchForRemovals(home, named) : () => part('strays').reportStrays();
}

/** Gives the child real descriptors in place of packed files'. Returns them, to be closed after the spawn. */
function prepareStdio(options: SpawnOptions): number[] {
  if (!Array.isArray(options.stdio)) return [];
  const opened: number[] = [];
  options.stdio = options.stdio.map((stream: Internal) => {
    const file = openFiles.get(stream?.fd ?? stream);
    if (!file) return stream;
    const fd = part('unpack').realDescriptor(file);
    opened.push(fd);
    return stream.type ? { ...stream, fd } : fd;
  });
  return opened;
}

/** `child` is the ChildProcess, where the spawn does not wait for it. */
export function withChildPrepared<T>(runtime: Runtime, options: SpawnOptions, spawn: () => T, child?: Internal): T {
  // Anything else is a direct call of ChildProcess#spawn with arguments that Node is about to refuse.
  if (typeof options?.file !== 'string' || !Array.isArray(options.args) || !Array.isArray(options.envPairs)) {
    return spawn();
  }
  if (mounts.length > 0) part('unpack').restoreUnpacked();
  const afterwards = prepareCommand(runtime, options);
  if (afterwards && child?._handle) {
    wrap(
      child._handle,
      'onexit',
      (onexit) =>
        (...args) => (afterwards(), onexit(...args)),
    );
  }
  const opened = prepareStdio(options);
  try {
    return spawn();
  } finally {
    opened.forEach((fd) => fs.closeSync(fd));
    if (!child) afterwards?.();
  }
}

export function replaceProcess(
  runtime: Runtime,
  execve: Internal,
  [file, args = [], env = process.env]: Internal[],
): unknown {
  const options = { file, args, envPairs: Object.entries(env).map((pair) => pair.join('=')) };
  return withChildPrepared(runtime, options, () => {
    // The same process goes on, but without its descriptors, so the archive has to be opened again.
    const pairs = options.envPairs.map((pair) =>
      pair.startsWith('BOOTPACK_ATTACH_') ? pair.replace(/"pid":\d+/, '"pid":0') : pair,
    );
    return execve(options.file, options.args, Object.fromEntries(pairs.map((pair) => pair.split(/=(.*)/s, 2))));
  });
}
