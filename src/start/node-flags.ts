import { execFileSync, spawnSync } from 'node:child_process';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { LAUNCHER_FLAGS, type Preload } from '../../launcher/format/script.ts';
import { resolveModule } from './start-module.ts';
import { headOf, isText, joinWords, tailOf, type Word } from './words.ts';

interface NodeFlag {
  /** Its long form. */
  name: string;
  /** Whether a value may follow after a space. */
  takesValue: boolean;
}

/** The build compiles TypeScript, and an archive never changes, so these have nothing left to do. */
const NEEDLESS = /^--(watch|experimental-(strip|transform)-types)/;
const TYPESCRIPT_LOADER =
  /^--(import|require|experimental-loader)=(tsx|ts-node|@swc-node\/register|esbuild-register)(\/|$)/;
const RUNS_SOMETHING_ELSE = /^(-pe?|--(eval|print|check|interactive|version|help|test|run|input-type))(=|$)/;

let known: Map<string, NodeFlag> | undefined;

/** As this Node's help lists them, such as "  -r, --require=...". */
function nodesFlags(): Map<string, NodeFlag> {
  if (known) return known;
  const help = execFileSync(process.execPath, ['--help'], {
    encoding: 'utf8',
    env: { ...process.env, NODE_OPTIONS: '' },
  });
  known = new Map();
  for (const [, spellings, equals] of help.matchAll(/^ {2}((?:-[\w.-]+, )*-[\w.-]+)(=?)/gm)) {
    const names = spellings.split(', ');
    const takesValue = equals === '=';
    // A switch and its opposite can share a line.
    for (const name of names) {
      known.set(name, { name: takesValue || /^-\w$/.test(name) ? names.at(-1)! : name, takesValue });
    }
  }
  return known;
}

/**
 * Takes the flags off the front of a command's words, each as one word in its long form. The app may be meant for a newer
 * Node than this, so for a flag that this one does not list, `isValue` decides about the word after it.
 */
export function takeFlags(words: Word[], isValue: (word: Word, rest: Word[]) => boolean): Word[] {
  const flags: Word[] = [];
  while (/^-./.test(headOf(words[0]))) {
    const word = words.shift()!;
    if (word === '--') break;
    const [, written, separator] = /^([^=\s]*)([=\s]?)/.exec(headOf(word))!;
    const isSpelledOut = separator === '=' && written.startsWith('--') && written !== '--loader';
    const flag = isSpelledOut ? undefined : nodesFlags().get(written.replaceAll('_', '-'));
    const name = flag?.name ?? written;
    const hasNext =
      words.length > 0 && (flag?.takesValue ?? (!/^-/.test(headOf(words[0])) && isValue(words[0], words.slice(1))));
    if (separator) flags.push(joinWords(`${name}=`, tailOf(word, written.length + 1)));
    else flags.push(!isText(word) ? word : hasNext ? joinWords(`${name}=`, words.shift()!) : name);
  }
  return flags;
}

/** The same, for the words after `node` in a script. A variable before the file holds flags. */
export function takeNodeFlags(words: Word[], folder: string): Word[] {
  const isModule = (word: Word): boolean =>
    /\.([cm]?[jt]s|[jt]sx)$|^[^.]*$/.test(path.basename(resolveModule(folder, word) ?? '.'));
  const isValue = (word: Word, rest: Word[]): boolean => !isModule(word) && rest.some(isModule);
  const flags = takeFlags(words, isValue);
  while (!headOf(words[0]) && words.slice(1).some(isModule)) flags.push(words.shift()!, ...takeFlags(words, isValue));
  return flags;
}

/** What this Node has against some flags. It checks them before it prints its version, and runs nothing. */
export function refusalOf(flags: string[]): string | undefined {
  const options = { encoding: 'utf8', env: { ...process.env, NODE_OPTIONS: '' } } as const;
  const { status, stderr, error } = spawnSync(process.execPath, [...flags, '--version'], options);
  if (error) throw error;
  return status === 0 ? undefined : stderr.replaceAll(`${process.execPath}: `, '').split('\n')[0];
}

export const runsSomethingElse = (flag: Word): boolean => RUNS_SOMETHING_ELSE.test(headOf(flag));
export const loaderOf = (flag: Word): string | undefined => TYPESCRIPT_LOADER.exec(headOf(flag))?.[2];

/** Where the build compiles, the launcher follows tsconfig's paths by itself. */
export const isNeedless = (flag: Word, isCompiled: boolean): boolean =>
  NEEDLESS.test(headOf(flag)) ||
  (isCompiled && (loaderOf(flag) !== undefined || headOf(flag).includes('=tsconfig-paths/')));

export function parseNodeOptions(setting: string[]): string[] {
  const words = [...setting];
  const flags = takeFlags(words, (word) => /^\d+$/.test(headOf(word))) as string[];
  const wrong = words[0] ?? flags.find(runsSomethingElse);
  if (wrong === undefined && !setting.includes('--')) return flags;
  const remedy = 'Give only flags that change how the app runs, each with its value as --flag=value.';
  throw new BootPackError('BOOTPACK_BAD_SETTING', `bootpack.nodeOptions cannot hold "${wrong ?? '--'}"`, remedy);
}

/** Separates the flags that go on Node's command line from those that the launcher carries out. */
export function sortFlags(flags: Word[], isCompiled: boolean): { forNode: Word[]; preload: Preload[] } {
  const sorted = { forNode: [] as Word[], preload: [] as Preload[] };
  for (const flag of new Set(flags.filter((each) => !isNeedless(each, isCompiled)))) {
    const [name, value] = isText(flag) ? flag.split(/=(.*)/s) : [];
    if (LAUNCHER_FLAGS.includes(name) && value) {
      sorted.preload.push([name as Preload[0], value]);
    } else sorted.forNode.push(flag);
  }
  return sorted;
}
