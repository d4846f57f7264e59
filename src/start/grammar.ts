// The small grammar that runs without a shell. docs/starting.md states it. A script outside it goes to the shell whole.
import fs from 'node:fs';
import path from 'node:path';
import { isFolder } from '../../launcher/base/fs.ts';
import { configOf, MANAGERS, manifestIn, runsHooks } from '../../launcher/format/managers.ts';
import { type Binding, npmVariables, type Word as BoundWord } from '../../launcher/format/script.ts';
import { RUNS_OTHERS, RUNS_SCRIPTS } from './frameworks.ts';
import { delegationOf } from './manager-commands.ts';
import { runsSomethingElse, takeFlags, takeNodeFlags } from './node-flags.ts';
import type { Npmrc } from './npmrc.ts';
import { findProgram, interpreterOf, isShellName, nameOf, packageOfFile } from './programs.ts';
import { chainIn, isDefault, type SimpleCommand } from './shell.ts';
import { resolveModule } from './start-module.ts';
import type { Survey } from './survey.ts';
import { asAssignment, headOf, isText, joinWords, show, splitWord, type Word } from './words.ts';
import { WRAPPERS } from './wrappers.ts';

/** Paths are real ones. Words count from the real environment: what the script assigns has been put into them. */
export interface Scope {
  folder: string;
  package: string;
  npm?: Record<string, string>;
  variables: Record<string, Binding>;
}

export interface Command extends Scope {
  /** For the summary. */
  text: string;
  /** One of these. */
  module?: string;
  shell?: string;
  needsFolder?: true;
  flags: Word[];
  args: BoundWord[];
  /** It belongs to a post script of the app's own. */
  isAfter?: boolean;
}

class OutsideGrammar extends Error {}

function outside(): never {
  throw new OutsideGrammar();
}

/** What the shell, or npm, gives a value that the launcher would have to imitate. */
const SHELLS_OWN =
  /^(PATH|(OLD)?PWD|INIT_CWD|NODE|IFS|PPID|RANDOM|E?UID|HOSTNAME|SHLVL|_|npm_(package_json|\w*execpath|command))$/;

function bind(word: Word, scope: Scope): BoundWord {
  const { variables, npm = {} } = scope;
  if (isText(word)) return word;
  const pieces = word.map((piece): BoundWord => {
    if (isText(piece)) return piece;
    if (!('variable' in piece) || SHELLS_OWN.test(piece.variable)) return outside();
    // What has been bound already is passed on as it is.
    if ('given' in piece) return [piece as Exclude<BoundWord, string>[number]];
    const { variable: name, operand } = piece;
    const given = variables[name] ?? (name in npm ? { value: npm[name], wins: true } : undefined);
    return [{ ...piece, given, operand: operand && bind(operand, scope) }];
  });
  return joinWords(...pieces);
}

/** `from` is the scope in which the values are filled in, if the assignments do not see one another. */
function assigning(scope: Scope, assignments: [string, Word][], from?: Scope): Scope {
  return assignments.reduce((current, [name, word]) => {
    if (SHELLS_OWN.test(name)) return outside();
    const binding = {
      value: bind(word, from ?? current),
      ...(!isDefault(name, show(word)) && { wins: true as const }),
    };
    return { ...current, variables: { ...current.variables, [name]: binding } };
  }, scope);
}

/** As flags they need no second start of Node, and can name packed files. The real variable is in force anyway. */
function flagsOf(options: Binding | undefined): Word[] {
  const pieces = [options?.value ?? ''].flat().map((piece): Word => {
    if (isText(piece) || !('variable' in piece) || piece.variable !== 'NODE_OPTIONS') return [piece as string];
    return piece.operator ? outside() : flagsOf(piece.given).flatMap((flag) => [' ', ...[flag].flat(), ' ']);
  });
  const [words, flags]: Word[][] = [splitWord(joinWords(...pieces)), []];
  while (words.length > 0) flags.push(...takeFlags(words, () => true), ...words.splice(0, 1));
  return flags;
}

export class Grammar {
  readonly #survey: Survey;
  readonly #npmrc: Npmrc;
  readonly #open: string[] = [];

  constructor(survey: Survey, npmrc: Npmrc) {
    this.#survey = survey;
    this.#npmrc = npmrc;
  }

  start(folder: string): Scope {
    const { nodeOptions } = this.#npmrc;
    return assigning({ folder, package: folder, variables: {} }, nodeOptions ? [['NODE_OPTIONS', nodeOptions]] : []);
  }

  /** With its hooks. `args` go to the end of its text. */
  script(outer: Scope, folder: string, name: string, args: BoundWord[], hasHooks: boolean): Command[] {
    const sources = this.#survey.scripts.get(folder);
    if (!sources?.has(name) || this.#open.includes(`${folder} ${name}`)) return outside();
    this.#open.push(`${folder} ${name}`);
    const names = hasHooks && !this.#npmrc.ignoresHooks ? [`pre${name}`, name, `post${name}`] : [name];
    const commands = names.flatMap((each, i) => {
      const source = sources.get(each);
      const npm = source && { ...outer.npm, ...npmVariables(manifestIn(folder) ?? {}, each, source.original) };
      const own = source
        ? this.text({ ...outer, folder, package: folder, npm }, source.text, each === name ? args : [])
        : [];
      return i === 2 ? own.map((command) => ({ ...command, isAfter: true })) : own;
    });
    this.#open.pop();
    return commands;
  }

  text(scope: Scope, text: string, args: BoundWord[]): Command[] {
    const { shell = 'sh' } = this.#npmrc;
    try {
      return this.#chain(scope, (isShellName(path.basename(shell)) && chainIn(text)) || outside(), args);
    } catch (error) {
      if (!(error instanceof OutsideGrammar)) throw error;
      // Without a home the project's folder is read-only, so a step such as `mkdir logs` runs where the app does.
      const isOurs = (word: string): boolean =>
        MANAGERS.includes(word) ||
        word === 'node' ||
        this.#survey.programs.has(word) ||
        fs.existsSync(path.join(scope.folder, word));
      const needsFolder = text.match(/[\w.][^\s"'=;|&<>()*]*/g)?.some(isOurs) || undefined;
      return [{ ...scope, text: text.replaceAll('cd . && ', ''), shell: text, needsFolder, flags: [], args }];
    }
  }

  #chain(start: Scope, chain: SimpleCommand[], args: BoundWord[]): Command[] {
    let scope = start;
    const commands: Command[] = [];
    for (const [i, { assignments, words }] of chain.entries()) {
      const [name, ...rest] = words;
      const isLast = i === chain.length - 1;
      if (name === 'cd' && rest.length === 1 && isText(rest[0]) && assignments.length === 0) {
        scope = { ...scope, folder: path.resolve(scope.folder, rest[0]) };
        if (!isFolder(scope.folder) || path.isAbsolute(rest[0])) outside();
      } else if (/^(export|set|SET)$/.test(headOf(name)) && rest.length > 0 && !isLast) {
        // `set NAME=value` was written for Windows.
        scope = assigning(
          scope,
          rest.map((word) => asAssignment(word) ?? outside()),
          scope,
        );
      } else {
        if (name === undefined || (name === 'exec' && !isLast)) outside();
        const bound = [...words.map((word) => bind(word, scope)), ...(isLast ? args : [])] as Word[];
        const own = this.#command(assigning(scope, assignments), bound);
        commands.push(...(isLast ? own : own.map((each) => ({ ...each, isAfter: false }))));
      }
    }
    return commands;
  }

  #command(scope: Scope, [first, ...words]: Word[]): Command[] {
    const name = isText(first) ? nameOf(first) : outside();
    if (name === 'exec' || name === 'env' || name === 'cross-env') {
      const count = name === 'exec' ? 0 : words.findIndex((word) => !asAssignment(word));
      // cross-env reads these signs itself.
      if (count < 0 || (name === 'cross-env' && words.flat().some((piece) => isText(piece) && /[$'\\]/.test(piece)))) {
        outside();
      }
      return this.#command(
        assigning(
          scope,
          words.slice(0, count).map((word) => asAssignment(word)!),
        ),
        words.slice(count),
      );
    }
    if (name === 'node' || name === 'nodejs') {
      const flags = takeNodeFlags(words, scope.folder);
      const module = flags.some(runsSomethingElse) ? undefined : resolveModule(scope.folder, words[0]);
      return this.#module(
        scope,
        module,
        flags,
        words.slice(1),
        ['node', ...words],
        Boolean(module && packageOfFile(scope.folder, module)),
      );
    }
    if (name === 'sh' && words.length === 2 && words[0] === '-c' && isText(words[1])) {
      return this.#chain(scope, chainIn(words[1]) ?? outside(), []);
    }
    if (MANAGERS.includes(name)) return this.#delegate(scope, [first, ...words]);
    // These start other programs, which have to find what a shell's would.
    if (WRAPPERS.has(name) || RUNS_OTHERS.test(name) || RUNS_SCRIPTS.test(name) || words.includes('--')) outside();
    const { file } = findProgram(scope.package, name) ?? outside();
    const [interpreter, ...flags] = interpreterOf(file) ?? [/\.[cm]?js$/.test(file) ? 'node' : ''];
    return this.#module(
      scope,
      interpreter === 'node' ? file : undefined,
      takeNodeFlags(flags, scope.folder),
      words,
      [name, ...words],
      true,
    );
  }

  #module(
    scope: Scope,
    module: string | undefined,
    flags: Word[],
    args: Word[],
    shown: Word[],
    isPackages: boolean,
  ): Command[] {
    const { NODE_OPTIONS, ...variables } = scope.variables;
    const command = {
      ...scope,
      variables,
      module: module ?? outside(),
      args: args as BoundWord[],
      text: shown.map(show).join(' '),
    };
    return [{ ...command, flags: [...flagsOf(NODE_OPTIONS), ...flags], needsFolder: isPackages || undefined }];
  }

  #delegate(scope: Scope, words: Word[]): Command[] {
    // A word that is filled in later could turn out to be an option.
    const end = words.indexOf('--');
    if (words[0] === 'npm' && !words.slice(0, end < 0 ? undefined : end).every(isText)) outside();
    const [delegation, wordOf] = delegationOf(words, scope.folder);
    if (delegation.kind === 'program') {
      const { folder } = delegation;
      const npm = { ...scope.npm, npm_lifecycle_event: 'npx', npm_lifecycle_script: delegation.words[0] };
      return this.#command(
        { ...scope, npm, ...(folder !== scope.folder && { folder, package: folder }) },
        delegation.words.map(wordOf),
      );
    }
    if (delegation.kind !== 'script' || delegation.folders.length > 1 || configOf(delegation.options).length > 0) {
      return outside();
    }
    const { folders, name, args, options } = delegation;
    if (options.has('if-present') && !this.#survey.scripts.get(folders[0])?.has(name) && !name.includes('\0')) {
      return [];
    }
    return this.script(scope, folders[0], name, args.map(wordOf) as BoundWord[], runsHooks(options));
  }
}
