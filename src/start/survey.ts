// Goes through all that a start script can lead to, to tell what it needs packed and which command is the app. It
// imitates nothing: it only takes out the steps that build, and puts plain commands in place of known wrappers.
import fs from 'node:fs';
import path from 'node:path';
import { isFile, isFolder } from '../../launcher/base/fs.ts';
import { MANAGERS, scriptIn } from '../../launcher/format/managers.ts';
import { Findings, lesser, type Place, type Setting } from './findings.ts';
import {
  BUILD_COMMAND,
  CLEAN_COMMAND,
  DEVELOPMENT_COMMAND,
  FILE_COMMAND,
  RUNS_MEMBERS,
  RUNS_OTHERS,
  RUNS_SCRIPTS,
} from './frameworks.ts';
import { readManager, readRunner } from './manager-commands.ts';
import { readFlags, readNode, readWrapper } from './node-commands.ts';
import { takeNodeFlags } from './node-flags.ts';
import type { Npmrc } from './npmrc.ts';
import { findProgram, interpreterOf, isDeclared, isShellName, nameOf } from './programs.ts';
import { commandsIn, isReadable } from './shell.ts';
import { Source } from './source.ts';
import { asAssignment, headOf, isText, NotUnderstood, OutputMissing, show, splitWord, type Word } from './words.ts';
import { WRAPPERS } from './wrappers.ts';

const NO_PROGRAM =
  /^(echo|printf|test|\[|:|true|false|export|set|unset|exit|wait|sleep|kill|trap|which|type|hash|command|cat|ls|grep|mkdir|rm|cp|mv|ln|chmod|touch)$/;

export class Survey extends Findings {
  readonly #npmrc: Npmrc;
  readonly #open = new Set<Source>();

  constructor(npmrc: Npmrc, keepsTypeScript: boolean) {
    super();
    this.#npmrc = npmrc;
    this.keepsTypeScript = keepsTypeScript;
  }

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
      if (name === 'cd') setting.folder = (isText(rest[0]) && this.find(place, rest[0], isFolder)) || setting.folder;
      else if (name !== undefined) source.edits.set(command, this.#command(place));
      this.name(place, command.inputs);
    }
    this.#open.delete(source);
    return source;
  }

  /** Whether a step only builds depends on what becomes of its output too. */
  #command(place: Place): Word[] {
    const [{ words, output }, before] = [place.command, this.findings.length];
    const read = this.read(place, words);
    const kinds = this.findings.slice(before).map(({ kind }) => kind);
    if (!output || !kinds.includes('build') || kinds.includes('app')) return read;
    this.findings.length = before;
    return output === 'file' ? this.note(place, 'build', words) : this.read({ ...place, isAsWritten: true }, words);
  }

  assign(place: Setting, name: string, value: Word): void {
    place.variables.set(name, value);
    if (name === 'NODE_OPTIONS') {
      readFlags(this, place, takeNodeFlags(splitWord(value).filter(headOf), place.folder), true);
    } else this.name(place, [value]);
  }

  read(place: Place, words: Word[]): Word[] {
    const [first, ...args] = words;
    if (show(first).includes('npm_execpath')) return this.read(place, ['npm', ...args]);
    if (!isText(first)) return (this.name(place, words), this.note(place, 'app', words));
    const name = nameOf(first);
    const text = [name, ...args.map(show)].join(' ');
    if (name === 'node' || name === 'nodejs') return readNode(this, place, words);
    if (MANAGERS.includes(name)) return readManager(this, place, words);
    if (isShellName(name) || name === '.' || name === 'source') return this.#shell(place, words);
    if (name === 'eval' && args.length === 1) return [first, this.nested(place, args[0])];
    if (name.includes('/') && !path.isAbsolute(name)) return this.#file(place, words, 0);
    if (WRAPPERS.has(name)) {
      return readWrapper(this, place, words, WRAPPERS.get(name)!([...args], place.folder, place.variables));
    }
    const program = findProgram(place.package, name) ?? findProgram(place.folder, name);
    const found = { file: program?.file, package: program?.package, args };
    if (program) this.programs.set(name, program.file);
    if (DEVELOPMENT_COMMAND.test(text)) {
      return this.note(place, 'wrong', words, { ...found, error: new NotUnderstood(`"${text}" is for development`) });
    }
    const kind = BUILD_COMMAND.test(text)
      ? 'build'
      : CLEAN_COMMAND.test(text)
        ? 'clean'
        : FILE_COMMAND.test(text)
          ? 'files'
          : undefined;
    if (kind && !place.isAsWritten) return this.note(place, kind, words, found);
    this.name(place, args);
    // A script that makes sure of a tool has to find it, though the step that uses it is left out.
    const sought = /^(command -v|which|type|hash) /.test(text) && findProgram(place.package, headOf(args.at(-1)));
    if (sought && sought.package) this.packages.push(sought.package);
    if (NO_PROGRAM.test(name)) return words;
    if (RUNS_MEMBERS.test(name)) {
      return this.wrong(place, words, `${name} does not find the members of a workspace in an archive`);
    }
    if (RUNS_SCRIPTS.test(name)) return readRunner(this, place, words, program?.package);
    if (!program && (isDeclared(place.package, name) || RUNS_OTHERS.test(name)) && name !== 'cross-env') {
      return this.wrong(place, words, `${name} is not installed`);
    }
    const inner = this.#inner(
      place,
      [!program && name === 'cross-env' ? 'env' : first, ...args],
      !program || RUNS_OTHERS.test(name),
    );
    if (!inner) return program ? this.note(place, 'app', words, found) : words;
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
          ? Boolean(this.find(place, word, (file) => isFile(file) && Boolean(interpreterOf(file))))
          : Boolean(findProgram(place.package, word))));
    const after = words.indexOf('--') + 1;
    const at = words.findIndex((word, i) => i > 0 && (after > 0 ? i === after : isAnywhere) && isCommand(word));
    for (const word of at < 0 ? [] : words.slice(1, at)) {
      if (asAssignment(word)) this.assign(place, ...asAssignment(word)!);
    }
    return at < 0 ? undefined : [...words.slice(0, at), ...this.read(place, words.slice(at))];
  }

  /** A file or an argument may be meant for a shell that the parser does not know. It then runs as it is. */
  #ifReadable(source: Source, setting: Setting): Source {
    return isReadable(source.original) ? this.text(source, setting) : source;
  }

  nested(place: Setting, word: Word): Word {
    if (isText(word)) {
      const source = this.#ifReadable(new Source(word), place);
      return [{ text: () => source.text }];
    }
    // The outer shell fills this one in, so it can be read but not changed.
    const text = word.map((piece) => (isText(piece) ? piece : show([{ ...piece, splits: true }]))).join('');
    this.#ifReadable(new Source(text), { ...place, isAsWritten: true });
    return word;
  }

  #shell(place: Place, words: Word[]): Word[] {
    const textAt = words.findIndex((word) => /^-\w*c$/.test(headOf(word))) + 1;
    if (textAt > 0 && words[textAt] !== undefined) return words.with(textAt, this.nested(place, words[textAt]));
    const at = words.findIndex((word, i) => i > 0 && !/^[-+]/.test(headOf(word)));
    if (at > 0 && !isText(words[at])) this.name(place, words.slice(at));
    return at < 0 || /^(\/|$)|(^|\/)\.env|\.env$/.test(headOf(words[at])) ? words : this.#file(place, words, at);
  }

  /** A file of the project that is run by its path, or given to a shell. */
  #file(place: Place, words: Word[], at: number): Word[] {
    const found = this.find(place, headOf(words[at]), isFile);
    if (!found) return this.wrong(place, words, new OutputMissing(`${show(words[at])} does not exist`));
    const file = fs.realpathSync(found);
    const interpreter = at > 0 ? ['sh'] : (interpreterOf(file) ?? [/\.([cm]?[jt]s|[jt]sx)$/.test(file) ? 'node' : '']);
    if (interpreter[0] === 'node' || interpreter[0] === 'npx' || WRAPPERS.has(interpreter[0])) {
      return this.read(place, [...interpreter, ...words]);
    }
    if (!this.files.has(file) && (isShellName(interpreter[0]) || file.endsWith('.sh'))) {
      this.#ifReadable(this.files.set(file, new Source(fs.readFileSync(file, 'utf8'))).get(file)!, {
        ...place,
        beside: path.dirname(file),
      });
    }
    this.name(place, words);
    const isRead = words[0] === '.' || words[0] === 'source';
    return this.note(isRead ? { ...place, standing: 'aside' } : place, 'app', words, {
      file,
      args: words.slice(at + 1),
    });
  }
}
