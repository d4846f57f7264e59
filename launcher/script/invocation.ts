// Works out the environment, flags and arguments with which npm would run one command of a script.
import path from 'node:path';
import { isWithin } from '../base/paths.ts';
import { LAUNCHER_FLAGS, type Preload, type ScriptCommand } from '../format/script.ts';
import { type Environment, expandWords, valueOf } from './expand.ts';

export interface Invocation {
  /** Only what differs from the environment that it was worked out on. */
  variables: Environment;
  flags: string[];
  preload: Preload[];
  args: string[];
}

/** The node_modules/.bin of a package and of each folder above it in the tree. */
export function binFoldersOf(command: ScriptCommand, root: string): string[] {
  const folders: string[] = [];
  for (
    let folder = path.resolve(root, command.package);
    command.npm && isWithin(folder, root) && folder !== path.dirname(folder);
    folder = path.dirname(folder)
  ) {
    folders.push(path.join(folder, 'node_modules', '.bin'));
  }
  return folders;
}

/** Windows spells it as it likes. */
export const pathName = (env: Environment): string =>
  (process.platform === 'win32' && Object.keys(env).find((name) => /^path$/i.test(name))) || 'PATH';

export function invocationOf(command: ScriptCommand, root: string, env: Environment): Invocation {
  const context = { root, env };
  const variables: Environment = { ...command.npm };
  if (command.npm) {
    variables.npm_package_json = path.resolve(root, command.package, 'package.json');
    variables.npm_node_execpath = process.execPath;
    const inherited = env[pathName(env)] ?? (process.platform === 'win32' ? '' : '/usr/bin:/bin');
    variables[pathName(env)] = [...binFoldersOf(command, root), inherited].join(path.delimiter);
  }
  for (const [name, binding] of Object.entries(command.variables ?? {})) {
    const value = valueOf(name, binding, context)!;
    const resolve = (entry: string): string => entry && path.resolve(root, command.folder, entry);
    if (value === env[name]) continue;
    variables[name] = name === 'NODE_PATH' ? value.split(path.delimiter).map(resolve).join(path.delimiter) : value;
  }
  const args = expandWords(command.args ?? [], context);
  const invocation: Invocation = { variables, flags: [], preload: [...(command.preload ?? [])], args };
  for (const flag of expandWords(command.flags ?? [], context)) {
    const [name, value] = flag.split(/=(.*)/s);
    if (LAUNCHER_FLAGS.includes(name) && value) invocation.preload.push([name as Preload[0], value]);
    else invocation.flags.push(flag);
  }
  return invocation;
}
