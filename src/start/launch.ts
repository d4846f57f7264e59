// Turns the chosen start into what the manifest says, and what has to be packed for it.
import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import type { Manifest } from '../../launcher/format/manifest.ts';
import type { Preload, ScriptCommand, ShellSetUp, Word as BoundWord } from '../../launcher/format/script.ts';
import { followLinks } from '../common/files.ts';
import type { Notices } from '../common/notices.ts';
import { relativeName } from '../common/paths.ts';
import { unlessEmpty } from '../common/unless-empty.ts';
import type { Settings } from '../settings/settings.ts';
import type { Start } from './candidates.ts';
import { LOADS_ENV_FILE } from './frameworks.ts';
import type { Command } from './grammar.ts';
import { parseNodeOptions, refusalOf, sortFlags } from './node-flags.ts';
import type { UsedPackage } from './programs.ts';
import type { Script } from './script.ts';
import { withDefaults } from './shell.ts';
import { resolveModule } from './start-module.ts';
import { headOf, isText, type Word } from './words.ts';
import type { TypeScriptUse } from './wrappers.ts';

/** Node, or a library below it, opens what these name, natively and before the launcher runs. */
const NAMES_INPUT =
  /^--.*(config|config-file|policy|blob|map|data-dir)$|^(NODE_(EXTRA_CA_CERTS|ICU_DATA)|OPENSSL_CONF|SSL_CERT_(FILE|DIR))$/;

/** Gives the path in the tree of a real file or folder. */
export type PlaceOf = (file: string) => string;

export class Launch {
  /** Real files that are run or preloaded, and so are packed whatever the `files` list says. The Start-Module is first. */
  readonly essentials: string[] = [];
  /** Real files and folders that arguments and flags name, which are packed likewise if they can be. */
  readonly named: string[] = [];
  /** Packed even if they are devDependencies. */
  readonly packages: UsedPackage[] = [];
  /** Every command's, as the manifest has them. */
  readonly preloads: Preload[] = [];
  readonly typescript: TypeScriptUse | undefined;
  /** The script files that lose a step or a wrapper, by real path. */
  readonly rewritten = new Map<string, string>();
  readonly #folder: string;
  readonly #settings: Settings;
  readonly #start: Start | undefined;
  readonly #commands: Command[];
  readonly #main: Command;
  readonly #sorted = new Map<Command, ReturnType<typeof sortFlags>>();

  constructor(folder: string, settings: Settings, start: Start | undefined) {
    this.#folder = folder;
    this.#settings = settings;
    this.#start = start;
    const { commands, survey, findings = [] } = start?.script ?? {};
    this.#commands = commands ?? [
      { text: '', module: start?.file, folder, package: folder, variables: {}, flags: [], args: [] },
    ];
    this.#main = this.#commands.findLast(({ isAfter }) => !isAfter)!;
    const isTypeScript = /\.([cm]?ts|tsx)$/.test(start?.file ?? '');
    this.typescript = survey?.keepsTypeScript
      ? undefined
      : (survey?.typescript ?? (isTypeScript ? { tsconfig: undefined } : undefined));
    const named = [...(survey?.named ?? [])];
    if (start) this.essentials.push(start.file);
    // A branch for development may well be left out of the archive.
    for (const { file, kind, place } of findings) {
      if (file) (kind === 'app' && place.standing !== 'conditional' ? this.essentials : named).push(file);
    }
    this.named.push(...named.filter((file) => file !== folder && isWithin(file, folder)));
    // Outside a shell, the launcher does what these would.
    const isUsed = ({ name }: UsedPackage): boolean =>
      this.hasShell || !(name === 'cross-env' || (this.typescript && /^(tsx|ts-node)$/.test(name)));
    this.packages.push(...findings.flatMap((each) => each.package ?? []), ...(survey?.packages.filter(isUsed) ?? []));
    for (const [file, { text, original }] of survey?.files ?? []) if (text !== original) this.rewritten.set(file, text);
    for (const command of this.#commands) this.#gather(command);
  }

  get hasShell(): boolean {
    return this.#commands.some(({ shell }) => shell !== undefined);
  }

  /** What script files hand to other programs than Node. The launcher sees only the words of a script of package.json. */
  get readByScriptFiles(): string[] {
    const { survey, findings = [] } = this.#start?.script ?? {};
    const named = survey?.files.size ? survey.named.flatMap((file) => followLinks(file) ?? []) : [];
    return named.filter((file) => !findings.some((each) => each.file === file));
  }

  /** Whether the Start-Module is all that is run of the project and its packages. */
  get isAlone(): boolean {
    const apps = this.#start?.script?.findings.filter(({ kind }) => kind === 'app') ?? [];
    return (
      apps.length <= 1 && this.packages.length === 0 && this.preloads.every(([flag]) => flag.startsWith('--env-file'))
    );
  }

  /** Warns of flags with which this Node would not start. Another may take them. */
  checkFlags(notices: Notices): void {
    for (const [command, { forNode }] of this.#sorted) {
      const flags = forNode.filter(isText).filter((flag) => !this.#inputOf(command, flag));
      const refusal = flags.length > 0 && flags.length === forNode.length ? refusalOf(flags) : undefined;
      if (!refusal) continue;
      const message = `Node ${process.version} does not start with ${flags.join(' ')}: ${refusal}`;
      notices.warn(
        'BOOTPACK_BAD_NODE_FLAG',
        message,
        'Correct the flags, unless the archive is for a Node that takes them.',
      );
    }
  }

  #gather(command: Command): void {
    const { folder } = command;
    const isMain = command === this.#main;
    const flags = [...command.flags, ...(isMain ? parseNodeOptions(this.#settings.nodeOptions ?? []) : [])];
    const sorted = sortFlags(flags, this.typescript !== undefined);
    const fromScript = sorted.preload.filter(([flag, name]) => command.flags.includes(`${flag}=${name}`));
    if (isMain) {
      sorted.preload.push(...(this.#settings.preload ?? []).map((specifier): Preload => ['--import', specifier]));
    }
    for (const item of sorted.preload.filter(([flag]) => !flag.startsWith('--env-file'))) {
      const preloaded = resolveModule(fromScript.includes(item) ? folder : this.#folder, item[1]);
      if (!preloaded) continue;
      this.essentials.push(preloaded);
      const name = `./${relativeName(folder, preloaded)}`;
      item[1] = item[0] === '--require' ? name : name.replace(/[%#?]/g, encodeURIComponent);
    }
    this.preloads.push(...sorted.preload);
    this.#sorted.set(command, sorted);
    this.named.push(...sorted.forNode.flatMap((word) => this.#inputOf(command, word) ?? []));
  }

  /** The project's file that a flag or a variable, written as NAME=value, has Node open. */
  #inputOf({ folder }: Command, word: Word): string | undefined {
    const [name, value] = isText(word) ? word.split(/=(.*)/s) : [];
    if (!value || path.isAbsolute(value) || !NAMES_INPUT.test(name)) return undefined;
    const file = path.resolve(folder, value);
    return isWithin(file, this.#folder) && fs.existsSync(file) ? file : undefined;
  }

  #describeCommand(command: Command, placeOf: PlaceOf, isPacked: (file: string) => boolean): ScriptCommand {
    const { module, shell, folder, npm } = command;
    const { forNode, preload } = this.#sorted.get(command)!;
    const packedInput = (word: Word): BoundWord | undefined => {
      const file = this.#inputOf(command, word);
      return file && isPacked(file) ? [{ file: placeOf(file) }] : undefined;
    };
    const variables = Object.entries(command.variables).map(([name, { value, wins }]) => [
      name,
      { value: (isText(value) && packedInput(`${name}=${value}`)) || value, wins },
    ]);
    const flagOf = (flag: Word): BoundWord => {
      const file = packedInput(flag);
      return file ? [headOf(flag).replace(/=.*/s, '='), ...[file].flat()] : (flag as BoundWord);
    };
    return {
      module: module && placeOf(module),
      shell: shell === undefined ? undefined : withDefaults(shell),
      folder: placeOf(folder),
      package: placeOf(command.package),
      needsFolder:
        command.needsFolder ??
        (folder !== this.#folder || (shell !== undefined && command === this.#main) || undefined),
      npm,
      variables: variables.length > 0 ? Object.fromEntries(variables) : undefined,
      flags: unlessEmpty(forNode.map(flagOf)),
      preload: unlessEmpty(preload),
      args: unlessEmpty(command.args),
    };
  }

  #describeShell({ survey, npmrc }: Script, placeOf: PlaceOf, isPacked: (file: string) => boolean): ShellSetUp {
    const sources = [...survey.files.values(), ...[...survey.scripts.values()].flatMap((each) => [...each.values()])];
    const mentions = (pattern: RegExp): boolean => sources.some(({ text }) => pattern.test(text));
    const scripts = [...survey.scripts].map(([folder, own]) => [
      placeOf(folder),
      Object.fromEntries([...own].map(([name, { text }]) => [name, withDefaults(text)])),
    ]);
    const programs = [...survey.programs].filter(
      ([, file]) => this.packages.some(({ folder }) => isWithin(file, folder)) && isPacked(file),
    );
    return {
      program: npmrc.shell,
      ignoresHooks: npmrc.ignoresHooks || undefined,
      scripts: Object.fromEntries(scripts),
      programs: Object.fromEntries(programs.map(([name, file]) => [name, placeOf(file)])),
      mentions: [
        ...(survey.hasManager ? ['manager' as const] : []),
        ...(mentions(/\$\{?NODE_OPTIONS/) ? ['NODE_OPTIONS' as const] : []),
        ...(mentions(/dotenv|env-cmd|\.env\b/) ? ['.env' as const] : []),
      ],
    };
  }

  describe(
    placeOf: PlaceOf,
    isPacked: (file: string) => boolean,
  ): Pick<Manifest, 'startModule' | 'nodeOptions' | 'preload' | 'args' | 'script'> {
    const describe = (command: Command): ScriptCommand => this.#describeCommand(command, placeOf, isPacked);
    const { module, flags = [], preload = [], args, ...rest } = describe(this.#main);
    // What is the script's own is not given to a tool, nor to another module.
    const isScripts = ([flag, name]: Preload): boolean =>
      this.#start?.kind === 'both' &&
      (this.#main.folder !== this.#folder ||
        (this.#main.flags.includes(`${flag}=${name}`) && LOADS_ENV_FILE.test(`${flag}=${name}`)));
    const startModule = this.#start && placeOf(this.#start.file);
    const main = {
      ...rest,
      module: module === startModule ? undefined : module,
      flags: unlessEmpty(flags.filter((flag) => !isText(flag))),
      preload: unlessEmpty(preload.filter(isScripts)),
      args: this.#settings.args ? undefined : args,
    };
    const at = this.#commands.indexOf(this.#main);
    const [steps, after] = [this.#commands.slice(0, at), this.#commands.slice(at + 1)].map((each) =>
      unlessEmpty(each.map(describe)),
    );
    const shell = this.hasShell ? this.#describeShell(this.#start!.script!, placeOf, isPacked) : undefined;
    const saysAnything =
      (steps ?? after ?? main.npm ?? main.variables ?? main.needsFolder ?? main.flags ?? main.args) !== undefined;
    return {
      startModule,
      nodeOptions: unlessEmpty(flags.filter(isText)),
      preload: unlessEmpty(preload.filter((each) => !isScripts(each))),
      args: unlessEmpty(this.#settings.args ?? []),
      script: saysAnything ? { steps, main, after, shell } : undefined,
    };
  }
}
