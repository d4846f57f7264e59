// Works out the environment, flags and arguments with which npm would run one command of a script.
import path from 'node:path';
import { isWithin } from '../base/paths.ts';
import { type Assignment, LAUNCHER_FLAGS, type Preload, type ScriptCommand } from '../format/script.ts';
import { type Context, type Environment, expandText, expandWords } from './expand.ts';

export interface Invocation {
  /** Only what differs from the environment that it was worked out on. */
  variables: Environment;
  flags: string[];
  preload: Preload[];
  args: string[];
  context: Context;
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

export function invocationOf(command: ScriptCommand, root: string, base: Environment): Invocation {
  const folder = path.resolve(root, command.folder);
  const variables: Environment = { ...command.npm };
  if (command.npm) {
    variables.npm_package_json = path.join(root, command.package, 'package.json');
    variables.npm_node_execpath = process.execPath;
    const inherited = base[pathName(base)] ?? (process.platform === 'win32' ? '' : '/usr/bin:/bin');
    variables[pathName(base)] = [...binFoldersOf(command, root), inherited].join(path.delimiter);
  }
  const contextNow = (): Context => ({ root, env: { INIT_CWD: process.cwd(), ...base, PWD: folder, ...variables } });
  const assign = ([name, word]: Assignment): void => {
    // A script's values are defaults, but PATH=$PATH:bin is meant to add to what is there.
    const extendsOwn = [word]
      .flat()
      .some((piece) => typeof piece === 'object' && 'variable' in piece && piece.variable === name);
    if (base[name] !== undefined && !extendsOwn) return;
    const value = expandText(word, contextNow());
    const resolve = (entry: string): string => entry && path.resolve(folder, entry);
    variables[name] = name === 'NODE_PATH' ? value.split(path.delimiter).map(resolve).join(path.delimiter) : value;
  };

  command.exported?.forEach(assign);
  const isPlain =
    [...(command.flags ?? []), ...(command.args ?? [])].every((word) => typeof word === 'string') && !command.output;
  const context = isPlain ? { root, env: base } : contextNow();
  const invocation = {
    variables,
    flags: [],
    preload: [...(command.preload ?? [])],
    args: expandWords(command.args ?? [], context),
    context,
  } as Invocation;
  for (const flag of expandWords(command.flags ?? [], context)) {
    const [name, value] = flag.split(/=(.*)/s);
    if (LAUNCHER_FLAGS.includes(name) && value) invocation.preload.push([name as Preload[0], value]);
    else invocation.flags.push(flag);
  }
  command.assigned?.forEach(assign);
  return invocation;
}
