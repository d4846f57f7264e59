import path from 'node:path';
import { BootPackError, isSystemError, READ_ONLY, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { openFiles } from '../../fs/open-files.ts';
import type { Spawn, Spawning } from '../../node/processes/spawns.ts';
import { splitFlags } from '../../settings/flags.ts';
import { BARE_GROUND } from '../../tree/ground.ts';
import { type Mount, mounts } from '../../tree/mounts.ts';
import { placeIncludedNode, shareIncludedNode, withSharedNode } from '../../unpack/included-node.ts';
import { openToOthers, prepareToDropPrivileges } from '../../unpack/other-users.ts';
import { reportStrays } from '../../unpack/strays.ts';
import { realDescriptor } from '../../unpack/system-files.ts';
import { restoreUnpacked } from '../../unpack/unpack.ts';
import { type App, handoffOf } from '../../values/app.ts';
import type { Handoff } from '../../values/launch.ts';
import { launchSource, mentionsTree } from '../handoff.ts';
import { type Command, isCalledBy, isNodeCommand } from './command.ts';
import {
  commandsIn,
  isIncidental,
  linkedPaths,
  namesPackedPath,
  runsShutIn,
  unpackForChild,
  unpackForProgram,
  wordsOf,
} from './files.ts';
import { attachingVariables, placePreload } from './preload.ts';

export function prepareForOtherUser(app: App): void {
  shareNode(app);
  if (mounts.length > 0) prepareToDropPrivileges(() => placePreload(app));
}

/** Where that fails, only a child that is Node does, with the system's own error. */
const shareNode = ({ mount }: App): unknown => mount && unless(['BootPackError'], () => shareIncludedNode(mount));

const isForOtherUser = ({ uid }: Spawn): boolean => uid !== undefined && uid !== process.geteuid?.();

function prepareIncludedNode(app: App, mount: Mount, options: Spawn): void {
  if (isForOtherUser(options)) shareNode(app);
  placeIncludedNode(mount);
  options.file = withSharedNode(options.file);
  options.args = options.args.map((arg) => withSharedNode(String(arg)));
  options.envPairs = options.envPairs.map(withSharedNode);
}

function attachThroughEnvironment(app: App, handoff: Handoff, options: Spawn, command: Command): void {
  const added = attachingVariables(app, handoff, command);
  const kept = command.env.filter(([name]) => !Object.hasOwn(added, name));
  options.envPairs = [...kept, ...Object.entries(added)].map((pair) => pair.join('='));
}

/** With nowhere to write, `node SCRIPT` can still be turned into `node -e LAUNCHER`. */
function attachThroughArguments(app: App, handoff: Handoff, options: Spawn, { args, cwd }: Command): boolean {
  const isPacked = (text: string): boolean => mentionsTree(app, text);
  const takesValue = /^(-r|--require|--import|--loader|--experimental-loader|-e|--eval|-p|--print)$/;
  const at = args.findIndex(
    (arg, i) => !arg.startsWith('-') && isPacked(path.resolve(cwd, arg)) && !takesValue.test(args[i - 1]),
  );
  if (at < 0) return false;
  const execArgv = args.slice(0, at);
  const { native, emulated } = splitFlags(execArgv, isPacked);
  const source = launchSource({
    role: 'task',
    handoff,
    task: { kind: 'file', entry: path.resolve(cwd, args[at]), flags: { execArgv, emulated } },
  });
  options.args = [options.args[0], ...native, '-e', source, '--', ...args.slice(at + 1)];
  return true;
}

function attach(app: App, handoff: Handoff, options: Spawn, command: Command, isNeeded: boolean): void {
  try {
    attachThroughEnvironment(app, handoff, options, command);
  } catch (error) {
    const isAttached = isNodeCommand(command.file) && attachThroughArguments(app, handoff, options, command);
    if (!(error instanceof BootPackError) || (!isAttached && isNeeded && mounts.length > 0)) throw error;
  }
}

/** Returns what has to be done once the child has ended. */
function prepareCommand(app: App, handoff: Handoff, options: Spawn): (() => void) | undefined {
  const command: Command = {
    file: options.file,
    args: options.args.slice(1).map(String),
    cwd: unless(isSystemError, () => path.resolve(options.cwd ?? '')) ?? path.sep,
    hasOwnCwd: Boolean(options.cwd),
    env: options.envPairs.map((pair) => [pair.slice(0, pair.indexOf('=')), pair.slice(pair.indexOf('=') + 1)]),
  };
  const { file, args, cwd } = command;
  const ground = app.mount?.ground ?? BARE_GROUND;
  const isPacked = (text: string): boolean => mentionsTree(app, text);
  const namesTree = ground.takesWrites
    ? namesPackedPath(command) || (command.hasOwnCwd && isPacked(cwd))
    : [file, cwd, ...args].some(isPacked);

  // The folders that a start script puts on PATH, as npm does, concern only a child that may run their commands.
  const { searchPath } = app.launch;
  const words = [file, ...args].flatMap(wordsOf);
  const inherited = command.env.find(([name]) => /^path$/i.test(name))?.[1].split(path.delimiter) ?? [];
  const isAdded = (place: number): boolean =>
    searchPath.includes(inherited[place]) && inherited.lastIndexOf(inherited[place]) === place;
  const isWanted = (name: string, place: number): boolean => namesTree || !isAdded(place) || isCalledBy(name, words);
  const isOnPath = (entry: string, place: number): boolean =>
    isPacked(entry) && (!isAdded(place) || commandsIn(entry, (name) => isCalledBy(name, words)).length > 0);
  const variables = command.env.filter(
    ([name, value]) => !/^path$/i.test(name) && isPacked(value) && !isIncidental(name, value),
  );
  const linked = mounts.length > 0 ? linkedPaths(command, inherited) : [];
  const isNeeded = namesTree || linked.length > 0 || inherited.some(isOnPath);
  if (!isNeeded && variables.length === 0 && ![file, cwd, ...args].some(isPacked)) return undefined;

  unless(READ_ONLY, ground.prepareDisk);
  if (isForOtherUser(options)) openToOthers();
  linked.forEach(unpackForProgram);
  const isAttached = !runsShutIn(command);
  const named = unpackForChild(command, isWanted, isAttached);
  Object.assign(options, {
    file: command.file,
    args: [options.args[0], ...command.args],
    envPairs: command.env.map((pair) => pair.join('=')),
    ...(command.cwd !== cwd && { cwd: command.cwd }),
  });
  if (isAttached) attach(app, handoff, options, command, isNeeded);
  return ground.watchChild(named) ?? reportStrays;
}

export function startChild(app: App, options: Spawn, spawning: Spawning): unknown {
  if (mounts.length > 0) restoreUnpacked();
  if (app.mount && app.manifest.runtime) prepareIncludedNode(app, app.mount, options);
  // The same process goes on, but without its descriptors, so the archive has to be opened again.
  const handoff = { ...handoffOf(app), ...(spawning.isReplacing && { pid: 0 }) };
  const afterwards = prepareCommand(app, handoff, options);
  const opened: number[] = [];
  try {
    spawning.replaceDescriptors((fd) => {
      const file = openFiles.get(fd);
      return file && opened[opened.push(realDescriptor(file)) - 1];
    });
    return spawning.start(afterwards);
  } finally {
    opened.forEach((fd) => fs.closeSync(fd));
  }
}
