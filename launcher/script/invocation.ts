// Works out the environment, flags and arguments with which npm would run one command of a script, filling in its words
// as a shell would.
import path from 'node:path';
import { isWithin } from '../base/paths.ts';
import {
  type Binding,
  type Expansion,
  LAUNCHER_FLAGS,
  type Preload,
  type ScriptCommand,
  type Word,
} from '../format/script.ts';
import { unpackPath } from '../unpack/unpack.ts';

export type Environment = NodeJS.ProcessEnv;

interface Context {
  /** The real environment. The build has put what the script assigns into the words themselves. */
  env: Environment;
  /** The tree's root. */
  root: string;
}

function valueOf(name: string, given: Binding | undefined, context: Context): string | undefined {
  const real = context.env[name];
  return given && (given.wins || real === undefined) ? expandText(given.value, context) : real;
}

function expand(expansion: Expansion, context: Context): string {
  if ('file' in expansion) return unpackPath(path.join(context.root, expansion.file), 'contents');
  const { variable, given, operator, operand = '' } = expansion;
  const value = valueOf(variable, given, context);
  if (!operator) return value ?? '';
  const isSet = operator.startsWith(':') ? Boolean(value) : value !== undefined;
  if (operator.endsWith('-')) return isSet ? (value ?? '') : expandText(operand, context);
  return isSet ? expandText(operand, context) : '';
}

const expandText = (word: Word, context: Context): string =>
  typeof word === 'string'
    ? word
    : word.map((piece) => (typeof piece === 'string' ? piece : expand(piece, context))).join('');

/** A word can become several, or none. */
function expandWords(words: Word[], context: Context): string[] {
  return words.flatMap((word) => {
    const fields: (string | undefined)[] = [undefined];
    for (const piece of [word].flat()) {
      const text = expandText([piece], context);
      const splits = typeof piece === 'object' && 'splits' in piece;
      (splits ? text.split(/[ \t\n]+/) : [text]).forEach((field, i) => {
        if (i > 0) fields.push(undefined);
        if (field || !splits) fields.push((fields.pop() ?? '') + field);
      });
    }
    return fields.filter((field) => field !== undefined);
  });
}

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
