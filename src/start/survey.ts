// Goes through all that a start script can lead to, to tell what it needs packed and which command is the app. It
// imitates nothing: it only takes out the steps that build, and puts plain commands in place of known wrappers.
import fs from 'node:fs';
import path from 'node:path';
import { isFile, isFolder } from '../../launcher/base/paths.ts';
import { type Delegation, manifestIn, MANAGERS, readDelegation, scriptIn } from '../../launcher/format/managers.ts';
import {
  BUILD_COMMAND,
  CLEAN_COMMAND,
  DEVELOPMENT_COMMAND,
  FILE_COMMAND,
  RUNS_OTHERS,
  RUNS_SCRIPTS,
} from './frameworks.ts';
import { isNeedless, loaderOf, takeNodeFlags } from './node-flags.ts';
import type { Npmrc } from './npmrc.ts';
import {
  findPackage,
  findProgram,
  interpreterOf,
  isDeclared,
  isShellName,
  nameOf,
  packageOfFile,
  type UsedPackage,
} from './programs.ts';
import { commandsIn, isReadable, type SimpleCommand, type Standing } from './shell.ts';
import { Source } from './source.ts';
import { resolveModule } from './start-module.ts';
import { asAssignment, headOf, isText, NotUnderstood, OutputMissing, show, splitWord, type Word } from './words.ts';
import { asTsNode, type TypeScriptUse, type Unwrapped, WRAPPERS } from './wrappers.ts';

/** One command that would run. */
export interface Finding {
  kind: 'app' | 'build' | 'install' | 'clean' | 'files' | 'wrong';
  text: string;
  place: Place;
  /** A real path: the module or the program of the project's or of a package. */
  file?: string;
  args?: Word[];
  package?: UsedPackage;
  /** Why it cannot be the app. */
  error?: NotUnderstood;
}

interface Place {
  source: Source;
  command: SimpleCommand;
  standing: Standing;
  /** The working directory, the package's folder, and the script file's. */
  folder: string;
  package: string;
  beside?: string;
  variables: Map<string, Word>;
  /** Its text cannot be changed, or the end of one command there ends the others. */
  isAsWritten?: boolean;
}

type Setting = Omit<Place, 'source' | 'command'>;

const NO_PROGRAM =
  /^(echo|printf|test|\[|:|true|false|export|set|unset|exit|wait|sleep|kill|trap|which|type|command|cat|ls|grep|mkdir|rm|cp|mv|ln|chmod|touch)$/;
const lesser = (a: Standing, b: Standing): Standing => (a === 'aside' || b === 'plain' ? a : b);

export class Survey {
  readonly findings: Finding[] = [];
  /** By folder and name, and by real path. */
  readonly scripts = new Map<string, Map<string, Source>>();
  readonly files = new Map<string, Source>();
  /** What has to be packed besides the findings' own. */
  readonly packages: UsedPackage[] = [];
  readonly named: string[] = [];
  readonly programs = new Map<string, string>();
  readonly warnings: [code: `BOOTPACK_${string}`, message: string, remedy: string][] = [];
  readonly notes: string[] = [];
  typescript: TypeScriptUse | undefined;
  /** A real ts-node or tsx has to find the sources as they are. */
  keepsTypeScript: boolean;
  hasManager = false;
  hasRestarter = false;
  /** A devDependency runs several scripts side by side, as while a project is worked on. */
  isForDevelopment = false;
  readonly #npmrc: Npmrc;
  readonly #open = new Set<Source>();

  constructor(npmrc: Npmrc, keepsTypeScript: boolean) {
    this.#npmrc = npmrc;
    this.keepsTypeScript = keepsTypeScript;
  }

  /** With its hooks. Returns why it cannot run, if it cannot. */
  script(
    folder: string,
    name: string,
    outer: Omit<Setting, 'folder' | 'package'>,
    hasHooks = true,
  ): string | undefined {
    if (scriptIn(folder, name) === undefined) return `${path.join(folder, 'package.json')} has no script "${name}"`;
    const scripts = this.scripts.get(folder) ?? this.scripts.set(folder, new Map()).get(folder)!;
    if (this.#open.has(scripts.get(name)!)) return `the script "${name}" runs itself`;
    for (const each of hasHooks && !this.#npmrc.ignoresHooks ? [`pre${name}`, name, `post${name}`] : [name]) {
      const text = scriptIn(folder, each);
      if (!text || this.#open.has(scripts.get(each)!)) continue;
      const standing = each === name ? outer.standing : 'aside';
      this.text(scripts.set(each, new Source(text)).get(each)!, { ...outer, folder, package: folder, standing });
    }
    return undefined;
  }

  text(source: Source, outer: Setting): Source {
    const setting = { ...outer, variables: new Map(outer.variables) };
    this.#open.add(source);
    for (const command of commandsIn(source.original)) {
      const [name, ...rest] = command.words;
      const standing = lesser(outer.standing, command.standing);
      const place = { ...setting, source, command, standing, variables: new Map(setting.variables) };
      const assigned = [
        ...command.assignments,
        ...(name === 'export' ? rest.map(asAssignment).filter((each) => each !== undefined) : []),
      ];
      for (const [key, value] of assigned) {
        this.assign(name && name !== 'export' ? place : { ...place, variables: setting.variables }, key, value);
      }
      if (name === 'cd') setting.folder = (isText(rest[0]) && this.#find(place, rest[0], isFolder)) || setting.folder;
      else if (name !== undefined) source.edits.set(command, this.#read(place, command.words));
      this.#name(place, command.inputs);
    }
    this.#open.delete(source);
    return source;
  }

  assign(place: Setting, name: string, value: Word): void {
    place.variables.set(name, value);
    if (name === 'NODE_OPTIONS') this.#flags(place, takeNodeFlags(splitWord(value).filter(headOf), place.folder), true);
    else this.#name(place, [value]);
  }

  /** A script file may have changed to its own folder, or to the one above, in a way that only the shell can follow. */
  #find(
    { folder, package: own, beside = own }: Setting,
    name: string,
    fits: (file: string) => boolean,
  ): string | undefined {
    return [folder, own, beside, path.dirname(beside)].map((base) => path.resolve(base, name)).find(fits);
  }

  #name(place: Setting, words: Word[]): void {
    const names = words.filter(isText).map((word) => word.replace(/^-.*?=/, ''));
    this.named.push(
      ...names.flatMap(
        (name) => (/\w/.test(name) && !path.isAbsolute(name) && this.#find(place, name, fs.existsSync)) || [],
      ),
    );
  }

  #need(place: Setting, specifier: string): void {
    const [file, owner] = [resolveModule(place.folder, specifier), findPackage(place.folder, specifier)];
    if (file) this.named.push(file);
    else if (owner) this.packages.push(owner);
  }

  #note(place: Place, kind: Finding['kind'], words: Word[], more: Partial<Finding> = {}): Word[] {
    this.findings.push({ kind, text: words.map(show).join(' '), place, ...more });
    return words;
  }

  #wrong(place: Place, words: Word[], error: string | NotUnderstood): Word[] {
    return this.#note(place, 'wrong', words, { error: isText(error) ? new NotUnderstood(error) : error });
  }

  /** Each of these returns the words that are to stand in the text. */
  #read(place: Place, words: Word[]): Word[] {
    const [first, ...args] = words;
    if (show(first).includes('npm_execpath')) return this.#read(place, ['npm', ...args]);
    if (!isText(first)) return (this.#name(place, args), this.#note(place, 'app', words));
    const name = nameOf(first);
    const text = [name, ...args.map(show)].join(' ');
    if (name === 'node' || name === 'nodejs') return this.#node(place, words);
    if (MANAGERS.includes(name)) return this.#delegate(place, words);
    if (isShellName(name) || name === '.' || name === 'source') return this.#shell(place, words);
    if (name.includes('/') && !path.isAbsolute(name)) return this.#file(place, words, 0);
    if (WRAPPERS.has(name)) {
      return this.#unwrap(place, words, WRAPPERS.get(name)!([...args], place.folder, place.variables));
    }
    const program = findProgram(place.package, name) ?? findProgram(place.folder, name);
    const found = { file: program?.file, package: program?.package, args };
    if (program) this.programs.set(name, program.file);
    if (DEVELOPMENT_COMMAND.test(text)) {
      return this.#note(place, 'wrong', words, { ...found, error: new NotUnderstood(`"${text}" is for development`) });
    }
    const kind = BUILD_COMMAND.test(text)
      ? 'build'
      : CLEAN_COMMAND.test(text)
        ? 'clean'
        : FILE_COMMAND.test(text)
          ? 'files'
          : undefined;
    if (kind && !place.isAsWritten) return this.#note(place, kind, words, found);
    this.#name(place, args);
    if (NO_PROGRAM.test(name)) return words;
    if (RUNS_SCRIPTS.test(name)) return this.#scripts(place, words, program?.package);
    if (!program && (isDeclared(place.package, name) || RUNS_OTHERS.test(name)) && name !== 'cross-env') {
      return this.#wrong(place, words, `${name} is not installed`);
    }
    const inner = this.#inner(
      place,
      [!program && name === 'cross-env' ? 'env' : first, ...args],
      !program || RUNS_OTHERS.test(name),
    );
    if (!inner) return program ? this.#note(place, 'app', words, found) : words;
    if (program?.package) this.packages.push(program.package);
    return inner;
  }

  /** The command that a program is given to run, as `exec`, `timeout` and `dotenv` are. Any other gives it after "--". */
  #inner(place: Place, words: Word[], isAnywhere: boolean): Word[] | undefined {
    const isCommand = (word: Word): boolean =>
      isText(word) &&
      (/^node(js)?$/.test(nameOf(word)) ||
        MANAGERS.includes(word) ||
        isShellName(nameOf(word)) ||
        WRAPPERS.has(word) ||
        RUNS_OTHERS.test(word) ||
        (word.includes('/')
          ? Boolean(this.#find(place, word, (file) => isFile(file) && Boolean(interpreterOf(file))))
          : Boolean(findProgram(place.package, word))));
    const after = words.indexOf('--') + 1;
    const at = words.findIndex((word, i) => i > 0 && (after > 0 ? i === after : isAnywhere) && isCommand(word));
    for (const word of at < 0 ? [] : words.slice(1, at)) {
      if (asAssignment(word)) this.assign(place, ...asAssignment(word)!);
    }
    return at < 0 ? undefined : [...words.slice(0, at), ...this.#read(place, words.slice(at))];
  }

  /** A file or an argument may be meant for a shell that the parser does not know. It then runs as it is. */
  #ifReadable(source: Source, setting: Setting): Source {
    return isReadable(source.original) ? this.text(source, setting) : source;
  }

  #nested(place: Setting, word: Word): Word {
    const source = isText(word) && this.#ifReadable(new Source(word), place);
    return source ? [{ text: () => source.text }] : word;
  }

  #shell(place: Place, words: Word[]): Word[] {
    const textAt = words.findIndex((word) => /^-\w*c$/.test(headOf(word))) + 1;
    if (textAt > 0 && words[textAt] !== undefined) return words.with(textAt, this.#nested(place, words[textAt]));
    const at = words.findIndex((word, i) => i > 0 && !/^[-+]/.test(headOf(word)));
    return at < 0 || /^(\/|$)|(^|\/)\.env|\.env$/.test(headOf(words[at])) ? words : this.#file(place, words, at);
  }

  /** A file of the project that is run by its path, or given to a shell. */
  #file(place: Place, words: Word[], at: number): Word[] {
    const found = this.#find(place, headOf(words[at]), isFile);
    if (!found) return this.#wrong(place, words, new OutputMissing(`${show(words[at])} does not exist`));
    const file = fs.realpathSync(found);
    const interpreter = at > 0 ? ['sh'] : (interpreterOf(file) ?? [/\.([cm]?[jt]s|[jt]sx)$/.test(file) ? 'node' : '']);
    if (interpreter[0] === 'node' || interpreter[0] === 'npx' || WRAPPERS.has(interpreter[0])) {
      return this.#read(place, [...interpreter, ...words]);
    }
    if (!this.files.has(file) && (isShellName(interpreter[0]) || file.endsWith('.sh'))) {
      this.#ifReadable(this.files.set(file, new Source(fs.readFileSync(file, 'utf8'))).get(file)!, {
        ...place,
        beside: path.dirname(file),
      });
    }
    this.#name(place, words);
    const isRead = words[0] === '.' || words[0] === 'source';
    return this.#note(isRead ? { ...place, standing: 'aside' } : place, 'app', words, {
      file,
      args: words.slice(at + 1),
    });
  }

  /** Returns the flags that are still needed. Those in a variable stay there. */
  #flags(place: Setting, flags: Word[], areKept: boolean): Word[] {
    const loader = flags.map(loaderOf).find(Boolean);
    const use = loader === 'ts-node' ? asTsNode(place.folder, [], place.folder, place.variables) : undefined;
    const tsconfig = headOf(place.variables.get('TSX_TSCONFIG_PATH'));
    if (use?.unknown && findPackage(place.folder, 'ts-node')) this.keepsTypeScript = true;
    if (loader) {
      this.typescript ??= use?.typescript ?? { tsconfig: tsconfig ? path.resolve(place.folder, tsconfig) : undefined };
    }
    const kept = flags.filter(
      (flag) =>
        (this.keepsTypeScript && loaderOf(flag)) ||
        !isNeedless(flag, this.typescript !== undefined && !this.keepsTypeScript),
    );
    const loaded = (areKept ? flags : kept).flatMap(
      (flag) => /^--(?:require|import|experimental-loader)=(.*)/.exec(headOf(flag))?.[1] ?? [],
    );
    for (const name of [...loaded, ...((this.keepsTypeScript && use?.needs) || [])]) this.#need(place, name);
    this.#name(place, flags);
    return kept;
  }

  #node(place: Place, words: Word[]): Word[] {
    const rest = words.slice(1);
    const flags = takeNodeFlags(rest, place.folder);
    const run = flags.map(headOf).find((flag) => /^--run(=|$)/.test(flag));
    if (run) {
      const name = run.slice('--run='.length) || rest.shift()!;
      return this.#read(place, ['npm', 'run', '--ignore-scripts', name, '--', ...rest.slice(rest[0] === '--' ? 1 : 0)]);
    }
    const [name, ...args] = rest;
    if (
      /(^|\/)node_modules\/\.bin\//.test(headOf(name)) &&
      (flags.length === 0 || WRAPPERS.has(nameOf(headOf(name))))
    ) {
      const inner = this.#read(place, rest);
      return inner[0] === 'node' ? this.#node({ ...place, standing: 'aside' }, inner.toSpliced(1, 0, ...flags)) : inner;
    }
    const kept = this.#flags(place, flags, false);
    const written = kept.length === flags.length ? words : [words[0], ...kept, ...rest];
    this.#name(place, rest);
    if (!isText(name) || flags.some((flag) => /^(-pe?|--(eval|print))(=|$)/.test(headOf(flag)))) {
      return this.#note(place, 'app', written);
    }
    const file = resolveModule(
      place.folder,
      this.#find(place, name, (each) => resolveModule(place.folder, each) !== undefined),
    );
    const owner = file && packageOfFile(place.folder, file);
    const asProgram = [path.basename(name).replace(/\.[cm]?js$/, ''), ...args.map(show)].join(' ');
    const isProgram = owner || name === 'ace';
    if (isProgram && DEVELOPMENT_COMMAND.test(asProgram)) {
      return this.#wrong(place, words, `"${asProgram}" is for development`);
    }
    if (isProgram && BUILD_COMMAND.test(asProgram) && !place.isAsWritten) return this.#note(place, 'build', words);
    if (!file) return this.#wrong(place, written, new OutputMissing(`${name} does not exist`));
    if (/\.([cm]?ts|tsx)$/.test(file)) this.typescript ??= { tsconfig: undefined };
    return this.#note(place, 'app', written, { file, args, package: owner || undefined });
  }

  #unwrap(
    place: Place,
    words: Word[],
    { words: plain, unknown, typescript, runs = [], needs = [] }: Unwrapped,
  ): Word[] {
    const name = nameOf(headOf(words[0]));
    const real = findProgram(place.package, name);
    this.hasRestarter ||= !typescript;
    if (plain && (!real || !(unknown ?? (place.isAsWritten || (typescript && this.keepsTypeScript))))) {
      const remedy = `Install ${name} in the project, and it is packed and run.`;
      if (unknown) {
        this.warnings.push([
          'BOOTPACK_WRAPPER_REPLACED',
          `${name} is not installed, and the archive does not follow it in ${unknown}`,
          remedy,
        ]);
      }
      this.typescript ??= typescript;
      return this.#read(place, plain);
    }
    const remedy = `Install ${name} in the project, to have it packed.`;
    if (!real) {
      this.warnings.push([
        'BOOTPACK_PROGRAM_NOT_PACKED',
        `the machine that runs the archive needs ${name}, for ${unknown}`,
        remedy,
      ]);
    } else if (unknown) this.notes.push(`${name} is packed and run, as only it knows what to make of ${unknown}.`);
    if (real?.package) this.packages.push(real.package);
    if (real) this.programs.set(name, real.file);
    this.keepsTypeScript ||= typescript !== undefined;
    for (const each of needs) this.#need(place, each);
    for (const text of runs) this.#nested({ ...place, standing: 'aside', isAsWritten: true }, text);
    this.#name(place, [...words.slice(1), 'nodemon.json', 'tsconfig.json']);
    const file = words
      .slice(1)
      .map((word) => resolveModule(place.folder, word))
      .find(Boolean);
    return this.#note(place, 'app', words, { file: file ?? real?.file });
  }

  /** `name` may be a pattern, or be known only in part. */
  #matching(place: Setting, folder: string, name: string, hasHooks = true): void {
    const pattern = new RegExp(`^${name.replace(/[^\w:-]/g, (sign) => (sign === '*' ? '.*' : `\\${sign}`))}$`);
    const standing = lesser(place.standing, 'conditional');
    for (const each of Object.keys(manifestIn(folder)?.scripts ?? {})) {
      if (pattern.test(each)) this.script(folder, each, { ...place, standing }, hasHooks);
    }
  }

  /** run-s, run-p, concurrently and their kin. */
  #scripts(outer: Place, words: Word[], program: UsedPackage | undefined): Word[] {
    const [name, args] = [nameOf(headOf(words[0])), words.slice(1)];
    const names = args.filter((word) => !/^(-s|--(serial|sequential|silent))$/.test(headOf(word)));
    const isSequence =
      /^(run-s|npm-run-all)$/.test(name) &&
      names.length > 0 &&
      names.every((word) => isText(word) && /^\w[\w:.-]*$/.test(word));
    if (isSequence && !program) {
      return this.#read(outer, ['sh', '-c', names.map((each) => `npm run ${each}`).join(' && ')]);
    }
    if (!program) return this.#wrong(outer, words, `${name} is not installed`);
    this.hasManager = true;
    this.isForDevelopment ||= program.isDevelopment && !isSequence;
    this.packages.push(program);
    const isAsWritten = args.some((word) => /^(-k|-r|--kill-others|--race)$/.test(headOf(word)));
    const place = { ...outer, standing: lesser(outer.standing, 'conditional'), isAsWritten };
    // These choose among the scripts that are named after the running one.
    if (args.length === 0) this.#matching(place, place.package, 'start:*');
    return words.map((word, i) => {
      const [, script] =
        /^(?:(?:npm|yarn|pnpm|bun|node):)?([\w*][^\s(]*)/.exec(i > 0 ? headOf(word) + (isText(word) ? '' : '*') : '') ??
        [];
      const isShellText = !/^(run-|npm-run-all)/.test(name) && /^[^-]\S*\s/.test(headOf(word));
      if (script && !isShellText) this.#matching(place, place.package, script);
      return isShellText ? this.#nested(place, word) : word;
    });
  }

  #delegate(place: Place, words: Word[]): Word[] {
    const manager = nameOf(headOf(words[0]));
    const [delegation, wordOf] = delegationOf(words, place.folder);
    if (delegation.kind === 'install') return this.#note(place, 'install', words);
    this.hasManager = true;
    if (delegation.kind === 'other') return this.#wrong(place, words, delegation.reason);
    if (delegation.kind === 'shell') return (this.#nested({ ...place, isAsWritten: true }, delegation.text), words);
    if (delegation.kind === 'program') {
      const [{ folder }, inner] = [delegation, delegation.words.map(wordOf)];
      const before = this.findings.length;
      const read = this.#read({ ...place, folder, package: folder }, inner);
      if (this.findings.length === before) {
        return this.#wrong(place, words, `${show(inner[0])} is not installed, and ${manager} would download it`);
      }
      return read === inner
        ? words
        : folder === place.folder
          ? read
          : ['npm', 'exec', '--prefix', path.relative(place.folder, folder), '--', ...read];
    }
    const { folders, name, options } = delegation;
    for (const folder of folders) {
      const hasHooks = !options.has('ignore-scripts');
      const error = name.includes('\0')
        ? this.#matching(place, folder, name.replace(/\0.*/, '*'), hasHooks)
        : this.script(folder, name, place, hasHooks);
      if (error && !(options.has('if-present') && error.includes('has no script'))) this.#wrong(place, words, error);
    }
    return words;
  }
}

/** A word that is known only at run time goes in as its head, a zero and its number. The function gives it back. */
export function delegationOf([manager, ...words]: Word[], folder: string): [Delegation, (text: string) => Word] {
  const texts = words.map((word, i) => (isText(word) ? word : `${headOf(word)}\0${i}`));
  return [readDelegation(nameOf(headOf(manager)), texts, folder), (text) => words[texts.indexOf(text)] ?? text];
}
