// Reads one command of a script: peels off its wrappers, and tells what is left to run.
import fs from 'node:fs';
import path from 'node:path';
import type { Assignment, ScriptCommand, Word } from '../../launcher/format/script.ts';
import type { PackageJson } from '../common/package-json.ts';
import { BUILD_COMMAND, DEVELOPMENT_COMMAND } from './frameworks.ts';
import { loadsTsNode, loadsTypeScript, runsSomethingElse, takeFlags } from './node-flags.ts';
import { PACKAGE_MANAGERS, readDelegation } from './package-managers.ts';
import { findProgram, interpreterOf, packageOfFile, type UsedPackage } from './programs.ts';
import { type SimpleCommand, splitWord } from './shell.ts';
import { resolveModule } from './start-module.ts';
import { asAssignment, headOf, isText, NotUnderstood, OutputMissing, show, takeOptions, textOf } from './words.ts';
import { type TypeScriptUse, WRAPPERS } from './wrappers.ts';

/** The state of the shell that runs a script. Paths are real ones. */
export interface Scope {
  folder: string;
  exported: Assignment[];
  /** Flags that a wrapper has for whichever Node it ends up starting. */
  flags: Word[];
  script?: { name: string; text: string; folder: string; json: PackageJson; outer: Scope['script'] };
  /** The scripts that have led here. */
  trail: string[];
  stopsOnFailure?: boolean;
  /** Only Node, tsx and ts-node are looked through. */
  isShallow?: boolean;
}

export interface Command extends Pick<
  ScriptCommand,
  'module' | 'program' | 'interpreter' | 'shell' | 'needsFolder' | 'output' | 'mergesErrors'
> {
  /** As it was written, without its wrappers. */
  text: string;
  scope: Scope;
  assigned: Assignment[];
  flags: Word[];
  args: Word[];
  typescript?: TypeScriptUse;
  /** The package whose program it is comes first. */
  packages: UsedPackage[];
}

/** A command, and those that its output is piped through. */
export interface Line {
  commands: Command[];
  skips?: number;
}

export interface ScriptOptions {
  /** Whether its pre and post scripts run too. */
  runsHooks?: boolean;
  isOptional?: boolean;
  /** Its last command is the app itself, and not a step before it. */
  isLast?: boolean;
}

/** What a command can lead back to. */
export interface Reading {
  builds: string[];
  notes: string[];
  script(scope: Scope, name: string, args: Word[], options: ScriptOptions): Line[];
  text(scope: Scope, source: string, args: Word[], isLast: boolean): Line[];
}

const SHALLOW = ['exec', 'env', 'cross-env', 'npx', 'tsx', 'ts-node', 'node'];
const SHELLS = ['sh', 'bash', 'dash', 'zsh'];
const MAX_WRAPPERS = 20;
const SCRIPT_FILE = /\.([cm]?[jt]s|[jt]sx)$/;

/** The words that stand where a command's name can. */
const namesIn = (shellText: string): string[] =>
  [
    ...shellText
      .replace(/^\s*#.*/gm, '')
      .matchAll(
        /(?:^|[;&|(`{\n])\s*(?:(?:\w+=\S*|if|then|elif|else|while|until|do|exec|!)\s+)*([\w@.-]+)(?=[\s)`;]|$)/g,
      ),
  ].map(([, name]) => name);

const managerIn = (shellText: string): string | undefined =>
  namesIn(shellText).find((name) => PACKAGE_MANAGERS.includes(name));

class CommandReader {
  readonly #reading: Reading;
  readonly #isLast: boolean;
  readonly #source: SimpleCommand;
  readonly #command: Command;

  constructor(reading: Reading, scope: Scope, source: SimpleCommand, isLast: boolean) {
    const { text, assignments, output, mergesErrors } = source;
    this.#reading = reading;
    this.#isLast = isLast;
    this.#source = source;
    const own = { ...scope, exported: [...scope.exported], flags: [...scope.flags] };
    this.#command = {
      text,
      scope: own,
      assigned: assignments,
      flags: [],
      args: [],
      packages: [],
      output,
      mergesErrors,
    };
  }

  read([first, ...words]: Word[], depth = 0): Line[] {
    const { scope } = this.#command;
    if (depth > MAX_WRAPPERS) throw new NotUnderstood('its wrappers start one another in a circle');
    const written = textOf(first, 'the program').replaceAll('\\', '/');
    const name = /(^|\/)node_modules\/\.bin\/|^\/.*\/(node|env|(ba)?sh)$/.test(written)
      ? path.posix.basename(written)
      : written;
    if (scope.isShallow && !SHALLOW.includes(name)) throw new NotUnderstood(`it runs ${name}`);
    const text = [name, ...words.map(show)].join(' ');
    if (name === 'node' || name === 'nodejs') return this.#node(words, depth);
    if (PACKAGE_MANAGERS.includes(name)) return this.#delegate(name, words, depth);
    if (Object.hasOwn(WRAPPERS, name)) return this.#unwrap(name, words, depth);
    if (name === 'run-s' || name === 'npm-run-all') return this.#sequence(words);
    if (SHELLS.includes(name) && words[0] === '-c') {
      return this.#nested((inner) => this.#reading.text(inner, textOf(words[1], 'its text'), [], this.#isLast));
    }
    if (SHELLS.includes(name) && /^[^-]/.test(headOf(words[0]))) {
      return this.#file(textOf(words[0], 'the file'), words.slice(1), depth, name);
    }
    if (name.includes('/') && !path.isAbsolute(name)) return this.#file(name, words, depth);
    if (this.#onlyBuilds(text)) return [];

    const program = findProgram(scope.folder, name);
    if (!program && this.#isLast) {
      throw new NotUnderstood(`${name} is not a program of the project or of an installed package`);
    }
    if (!program) return this.forShell();
    const interpreter = interpreterOf(program.file);
    const isForNode = interpreter ? interpreter[0] === 'node' : SCRIPT_FILE.test(program.file);
    return this.#finish({
      ...(isForNode ? { module: program.file, flags: interpreter?.slice(1) ?? [] } : { program: program.file }),
      text,
      args: words,
      needsFolder: true,
      packages: program.package ? [program.package] : [],
    });
  }

  /** A step that the target's own shell runs as it is written. */
  forShell(): Line[] {
    const { text } = this.#source;
    const { folder } = this.#command.scope;
    if (this.#isLast) throw new NotUnderstood(`only a shell can run "${text}"`);
    const names = text.split(/[\s"'=;|&<>()]+/).filter((word) => /^[\w.]/.test(word) && !/^\.+$/.test(word));
    const needsFolder =
      !/^(echo|printf|sleep)\s[^>]*$/.test(text) &&
      names.slice(1).some((name) => fs.existsSync(path.join(folder, name)));
    const packages = this.#packagesIn(text, `"${text}"`);
    return this.#finish({
      shell: text,
      packages,
      needsFolder: needsFolder || packages.length > 0 || undefined,
      assigned: [],
      output: undefined,
      mergesErrors: undefined,
    });
  }

  #packagesIn(shellText: string, what: string): UsedPackage[] {
    const manager = managerIn(shellText);
    if (manager) throw new NotUnderstood(`${what} needs ${manager}, which the target machine need not have`);
    return namesIn(shellText).flatMap((name) => findProgram(this.#command.scope.folder, name)?.package ?? []);
  }

  #onlyBuilds(text: string): boolean {
    if (this.#isLast && DEVELOPMENT_COMMAND.test(text)) throw new NotUnderstood(`"${text}" is for development`);
    if (BUILD_COMMAND.test(text)) this.#leaveOut(text);
    return BUILD_COMMAND.test(text);
  }

  #leaveOut(text: string): Line[] {
    if (this.#isLast) throw new NotUnderstood(`"${text}" only builds`);
    this.#reading.builds.push(`"${text}"`);
    return [];
  }

  #finish(found: Partial<Command>): Line[] {
    const command = { ...this.#command, ...found };
    const { scope } = command;
    const isOptions = ([name]: Assignment): boolean => name === 'NODE_OPTIONS' && command.module !== undefined;
    // As flags they need no second start of Node, and can name packed files. The real variable is in force anyway.
    const options = splitWord([...scope.exported, ...command.assigned].findLast(isOptions)?.[1] ?? '').filter(
      (word) =>
        isText(word) ||
        word.length > 1 ||
        !(
          typeof word[0] === 'object' &&
          'variable' in word[0] &&
          word[0].variable === 'NODE_OPTIONS' &&
          !word[0].operand
        ),
    );
    const fromVariable: Word[] = [];
    while (options.length > 0) fromVariable.push(...takeFlags(options, () => true), ...options.splice(0, 1));
    command.flags = [...fromVariable, ...scope.flags, ...command.flags];
    command.assigned = command.assigned.filter((each) => !isOptions(each));
    command.scope = { ...scope, exported: scope.exported.filter((each) => !isOptions(each)) };
    const variable = (names: RegExp): string | undefined => {
      const value = [...scope.exported, ...command.assigned].findLast(([name]) => names.test(name))?.[1];
      return isText(value) ? value : undefined;
    };
    if (command.typescript || command.flags.some(loadsTypeScript) || /\.([cm]?ts|tsx)$/.test(command.module ?? '')) {
      const { tsconfig = variable(/^(TS_NODE_PROJECT|TSX_TSCONFIG_PATH)$/), tsNode } = command.typescript ?? {};
      const compilerOptions = tsNode?.compilerOptions ?? variable(/^TS_NODE_COMPILER_OPTIONS$/);
      command.typescript = {
        tsconfig,
        tsNode: tsNode || command.flags.some(loadsTsNode) ? { compilerOptions } : undefined,
      };
    }
    return [{ commands: [command] }];
  }

  /** Reads what another shell would run, with this command's variables and redirection. */
  #nested(read: (scope: Scope) => Line[], folder = this.#command.scope.folder): Line[] {
    const { scope, assigned, output, mergesErrors } = this.#command;
    const lines = read({ ...scope, folder, exported: [...scope.exported, ...assigned], stopsOnFailure: false });
    const last = lines.at(-1)?.commands.at(-1);
    if (last && (output ?? mergesErrors)) Object.assign(last, { output: last.output ?? output, mergesErrors });
    return lines;
  }

  #unwrap(name: string, given: Word[], depth: number): Line[] {
    const command = this.#command;
    const {
      words,
      exported = [],
      flags = [],
      folder,
      typescript,
      note,
    } = WRAPPERS[name]([...given], command.scope.folder);
    command.scope.exported.push(...exported);
    command.scope.flags.push(...flags);
    command.scope.folder = folder ?? command.scope.folder;
    command.typescript ??= typescript;
    if (note) this.#reading.notes.push(note);
    return this.read(words, depth + 1);
  }

  #delegate(manager: string, words: Word[], depth: number): Line[] {
    const delegation = readDelegation(manager, words, this.#command.scope.folder);
    if (delegation.kind === 'install') return this.#leaveOut(this.#source.text);
    if (delegation.kind === 'script') {
      const { name, args, folder, ...options } = delegation;
      return this.#nested(
        (scope) => this.#reading.script(scope, name, args, { ...options, isLast: this.#isLast }),
        folder,
      );
    }
    const [name, ...args] = delegation.words;
    const program = textOf(name, 'the program').replace(/(?<=.)@[^/]*$/, '');
    this.#command.scope.folder = delegation.folder;
    const isKnown =
      program === 'node' ||
      Object.hasOwn(WRAPPERS, program) ||
      BUILD_COMMAND.test([program, ...args.map(show)].join(' '));
    if (!isKnown && !findProgram(delegation.folder, program)) {
      throw new NotUnderstood(`${program} is not installed, and ${manager} would download it`);
    }
    return this.read([program, ...args], depth + 1);
  }

  #sequence(given: Word[]): Line[] {
    const words = [...given];
    const options = takeOptions(words);
    const names = words.map((word) => textOf(word, 'the name of a script'));
    if ([...options.map(([name]) => name), ...names].some((word) => /^(-p|--parallel)$|[*\s]/.test(word))) {
      throw new NotUnderstood('it runs scripts side by side, or by pattern');
    }
    const scripts = names.filter((name) => !name.startsWith('-'));
    return this.#nested((scope) =>
      scripts.flatMap((name, i) =>
        this.#reading.script(scope, name, [], { isLast: this.#isLast && i === scripts.length - 1 }),
      ),
    );
  }

  #node(given: Word[], depth: number): Line[] {
    const { folder } = this.#command.scope;
    const words = [...given];
    const isModule = (word: Word): boolean =>
      /\.([cm]?[jt]s|[jt]sx)$|^[^.]*$/.test(path.basename(resolveModule(folder, word) ?? '.'));
    const isValue = (word: Word, rest: Word[]): boolean => !isModule(word) && rest.some(isModule);
    const flags = takeFlags(words, isValue);
    // A variable before the file holds flags.
    while (words.length > 1 && !isText(words[0]) && !headOf(words[0]) && words.slice(1).some(isModule)) {
      flags.push(words.shift()!, ...takeFlags(words, isValue));
    }

    const run = flags.map(headOf).find((flag) => flag === '--run' || flag.startsWith('--run='));
    if (run && !this.#command.scope.isShallow) {
      const name = run.slice('--run='.length) || textOf(words.shift(), 'the name of a script');
      return this.#nested((scope) =>
        this.#reading.script(
          scope,
          name,
          words.filter((word, i) => i > 0 || word !== '--'),
          { runsHooks: false, isLast: this.#isLast },
        ),
      );
    }
    if (flags.some(runsSomethingElse)) return this.forShell();
    const name = textOf(words.shift(), 'the file to run');
    if (/(^|\/)node_modules\/\.bin\//.test(name)) {
      this.#command.scope.flags.push(...flags);
      return this.read([name, ...words], depth + 1);
    }
    const module = resolveModule(folder, name);
    const owner = module && packageOfFile(folder, module);
    const asProgram = [path.basename(name).replace(SCRIPT_FILE, ''), ...words.map(show)].join(' ');
    if (
      (owner || /^(ace (serve|build)|build$)/.test(asProgram)) &&
      (!this.#isLast || asProgram !== 'build') &&
      this.#onlyBuilds(asProgram)
    ) {
      return [];
    }
    if (!module) throw new OutputMissing(`${name} does not exist`);
    const text = ['node', name, ...words.map(show)].join(' ');
    return this.#finish({ module, text, flags, args: words, ...(owner && { packages: [owner], needsFolder: true }) });
  }

  /** A file of the project that is run by its path, or given to a shell. */
  #file(name: string, args: Word[], depth: number, shell?: string): Line[] {
    const given = path.resolve(this.#command.scope.folder, name);
    if (!fs.statSync(given, { throwIfNoEntry: false })?.isFile()) throw new OutputMissing(`${name} does not exist`);
    const file = fs.realpathSync(given);
    const interpreter = shell ? [shell] : (interpreterOf(file) ?? (SCRIPT_FILE.test(file) ? ['node'] : []));
    if (interpreter[0] === 'node' || interpreter[0] === 'npx' || Object.hasOwn(WRAPPERS, interpreter[0] ?? '')) {
      return this.read([...interpreter, name, ...args], depth + 1);
    }
    if (this.#onlyBuilds(path.basename(name, path.extname(name)))) return [];
    const content = SHELLS.includes(interpreter[0]) ? fs.readFileSync(file, 'utf8') : '';
    // The target has no npm, so a script that needs it is read as package.json's scripts are.
    if (managerIn(content)) {
      if (this.#command.scope.trail.includes(file)) throw new NotUnderstood(`${name} runs itself`);
      return this.#nested((scope) =>
        this.#reading.text({ ...scope, trail: [...scope.trail, file] }, content, args, this.#isLast),
      );
    }
    const text = [name, ...args.map(show)].join(' ');
    return this.#finish({
      program: file,
      interpreter: shell,
      text,
      args,
      needsFolder: true,
      packages: this.#packagesIn(content, name),
    });
  }
}

/** Commands that change the shell itself. Returns whether this was one. */
function changeScope(scope: Scope, { assignments, words }: SimpleCommand): boolean {
  const [name, ...rest] = words!;
  if (name === undefined) scope.exported.push(...assignments);
  else if (name === 'cd') {
    scope.folder = path.resolve(scope.folder, textOf(rest[0], 'its folder').replaceAll('\\', '/'));
    if (!fs.existsSync(scope.folder)) throw new OutputMissing(`${show(rest[0])} does not exist`);
  } else if (name === 'export' || name === 'set' || name === 'SET') {
    // `set NAME=value` was written for Windows.
    for (const word of rest) scope.exported.push(...[asAssignment(word)].filter((each) => each !== undefined));
    scope.stopsOnFailure ||= name === 'set' && rest.some((word) => /^-\w*e/.test(headOf(word)));
  } else if (name === '.' || name === 'source') {
    if (!/(^|\/)\.env|\.env$/.test(headOf(rest[0]))) {
      throw new NotUnderstood(`it reads ${show(rest[0] ?? '')} into its shell`);
    }
    scope.flags = [...scope.flags, `--env-file-expanded=${textOf(rest[0], 'the file')}`];
  } else return false;
  return true;
}

/** `args` are added to the command's own. `isLast`: this is the app itself, and not a step before it. */
export function readCommand(
  reading: Reading,
  scope: Scope,
  source: SimpleCommand,
  args: Word[],
  isLast: boolean,
): Line[] {
  if (source.words && !isLast && changeScope(scope, source)) return [];
  const reader = new CommandReader(reading, scope, source, isLast);
  return source.words ? reader.read([...source.words, ...args]) : reader.forShell();
}
