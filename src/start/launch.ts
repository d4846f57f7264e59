// Turns the chosen start into what the manifest says, and what has to be packed for it.
import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import type { Manifest } from '../../launcher/format/manifest.ts';
import type { Assignment, Preload, ScriptCommand, Word } from '../../launcher/format/script.ts';
import type { Notices } from '../common/notices.ts';
import { isRecord } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import type { Settings } from '../settings/settings.ts';
import type { Start } from './choose.ts';
import type { Command } from './command.ts';
import { parseNodeOptions, refusalOf, sortFlags } from './node-flags.ts';
import { findPackage, type UsedPackage } from './programs.ts';
import { resolveModule } from './start-module.ts';
import { headOf, isText } from './words.ts';

/** Node, or a library below it, opens what these name, natively and before the launcher runs. */
const NAMES_INPUT =
  /^--.*(config|config-file|policy|blob|map|data-dir)$|^(NODE_(EXTRA_CA_CERTS|ICU_DATA)|OPENSSL_CONF|SSL_CERT_(FILE|DIR))$/;

/** Gives the path in the tree of a real file or folder. */
export type PlaceOf = (file: string) => string;

const unlessEmpty = <T>(list: T[]): T[] | undefined => (list.length > 0 ? list : undefined);

function npmVariables({ name, text, json, outer }: NonNullable<Command['scope']['script']>): Record<string, string> {
  const flatten = (prefix: string, value: unknown): [string, string][] => {
    if (isRecord(value) || Array.isArray(value)) {
      return Object.entries(value).flatMap(([key, each]) => flatten(`${prefix}_${key}`, each));
    }
    return value === undefined ? [] : [[prefix, value === null || value === false ? '' : String(value)]];
  };
  const fields = { name: json.name, version: json.version, config: json.config, engines: json.engines };
  return {
    ...(outer && npmVariables(outer)),
    ...Object.fromEntries(flatten('npm_package', fields)),
    npm_lifecycle_event: name,
    npm_lifecycle_script: text,
  };
}

export class Launch {
  /** Real files that are run or preloaded, and so are packed whatever the `files` list says. The Start-Module is first. */
  readonly essentials: string[] = [];
  /** Real files and folders that arguments and flags name, which are packed likewise if they can be. */
  readonly named: string[] = [];
  /** Packed even if they are devDependencies. */
  readonly packages: UsedPackage[] = [];
  /** Every command's, as the manifest has them. */
  readonly preloads: Preload[] = [];
  readonly typescript: Command['typescript'];
  readonly #folder: string;
  readonly #settings: Settings;
  readonly #lines: Start['lines'];
  readonly #main: Command;
  readonly #sorted = new Map<Command, ReturnType<typeof sortFlags>>();

  constructor(folder: string, settings: Settings, start: Start | undefined) {
    this.#folder = folder;
    this.#settings = settings;
    this.#lines = start?.lines ?? [];
    const scope = { folder, exported: [], flags: [], trail: [] };
    this.#main = this.#lines.at(-1)?.commands[0] ?? {
      text: '',
      module: start?.file,
      scope,
      assigned: [],
      flags: [],
      args: [],
      packages: [],
    };
    const commands = [...new Set([this.#main, ...this.#lines.flatMap((line) => line.commands)])];
    const compiled = commands.find(({ typescript, module }) => typescript ?? /\.([cm]?ts|tsx)$/.test(module ?? ''));
    const tsconfig = compiled?.typescript?.tsconfig;
    this.typescript = compiled && {
      ...compiled.typescript,
      tsconfig: tsconfig && path.resolve(compiled.scope.folder, tsconfig),
    };
    for (const command of commands) this.#gather(command);
  }

  /** Whether the Start-Module is all that is run. */
  get isAlone(): boolean {
    return (
      this.#lines.every(({ commands }) =>
        commands.every((each) => each === this.#main || (each.shell !== undefined && each.packages.length === 0)),
      ) && this.preloads.every(([flag]) => flag.startsWith('--env-file'))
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
    const { folder } = command.scope;
    const isMain = command === this.#main;
    const file = command.module ?? command.program;
    if (file) this.essentials.push(file);
    this.packages.push(...command.packages);

    const sorted = sortFlags([...command.flags, ...(isMain ? parseNodeOptions(this.#settings.nodeOptions ?? []) : [])]);
    // The launcher follows tsconfig's paths by itself.
    if (this.typescript) sorted.preload = sorted.preload.filter(([, name]) => !name.startsWith('tsconfig-paths/'));
    const fromScript = sorted.preload.filter(([flag, name]) => command.flags.includes(`${flag}=${name}`));
    if (isMain) {
      sorted.preload.push(...(this.#settings.preload ?? []).map((specifier): Preload => ['--import', specifier]));
    }
    for (const item of sorted.preload.filter(([flag]) => !flag.startsWith('--env-file'))) {
      const isScripts = fromScript.includes(item);
      const preloaded = resolveModule(isScripts ? folder : this.#folder, item[1]);
      const owner =
        isScripts && !preloaded && findPackage(folder, /^(@[^/]+\/)?[^/]*/.exec(item[1])![0].replace(/^\.*$/, '?'));
      if (owner) this.packages.push(owner);
      if (!preloaded) continue;
      this.essentials.push(preloaded);
      const name = `./${relativeName(folder, preloaded)}`;
      item[1] = item[0] === '--require' ? name : name.replace(/[%#?]/g, encodeURIComponent);
    }
    this.preloads.push(...sorted.preload);
    this.#sorted.set(command, sorted);

    const variables = [...command.scope.exported, ...command.assigned].map(
      ([name, value]) => `${name}=${headOf(value)}`,
    );
    this.named.push(...[...sorted.forNode, ...variables].flatMap((word) => this.#inputOf(command, word) ?? []));
    const args = command.needsFolder
      ? command.args.filter(isText).map((arg) => path.resolve(folder, arg.replace(/^-.*?=/, '')))
      : [];
    this.named.push(...args.filter((arg) => arg !== folder && isWithin(arg, this.#folder) && fs.existsSync(arg)));
  }

  /** The project's file that a flag or a variable, written as NAME=value, has Node open. */
  #inputOf({ scope }: Command, word: Word): string | undefined {
    const [name, value] = isText(word) ? word.split(/=(.*)/s) : [];
    if (!value || path.isAbsolute(value) || !NAMES_INPUT.test(name)) return undefined;
    const file = path.resolve(scope.folder, value);
    return isWithin(file, this.#folder) && fs.existsSync(file) ? file : undefined;
  }

  #describeCommand(command: Command, placeOf: PlaceOf, isPacked: (file: string) => boolean): ScriptCommand {
    const { scope, module, program, interpreter, shell, output, mergesErrors } = command;
    const { forNode, preload } = this.#sorted.get(command)!;
    const packedInput = (word: Word): string | undefined =>
      [this.#inputOf(command, word)].find((file) => file && isPacked(file));
    const assignments = (list: Assignment[]): Assignment[] | undefined =>
      unlessEmpty(
        list.map(([name, value]): Assignment => {
          const file = isText(value) && packedInput(`${name}=${value}`);
          return [name, file ? [{ file: placeOf(file) }] : value];
        }),
      );
    const flagOf = (flag: Word): Word => {
      const file = packedInput(flag);
      return file ? [headOf(flag).replace(/=.*/s, '='), { file: placeOf(file) }] : flag;
    };
    return {
      module: module && placeOf(module),
      program: program && placeOf(program),
      interpreter,
      shell,
      folder: placeOf(scope.folder),
      package: placeOf(scope.script?.folder ?? this.#folder),
      needsFolder: command.needsFolder ?? (scope.folder !== this.#folder || undefined),
      npm: scope.script && npmVariables(scope.script),
      exported: assignments(scope.exported),
      assigned: assignments(command.assigned),
      flags: unlessEmpty(forNode.map(flagOf)),
      preload: unlessEmpty(preload),
      args: unlessEmpty(command.args),
      output,
      mergesErrors,
    };
  }

  describe(
    placeOf: PlaceOf,
    isPacked: (file: string) => boolean,
  ): Pick<Manifest, 'startModule' | 'nodeOptions' | 'preload' | 'args' | 'script'> {
    const describe = (command: Command): ScriptCommand => this.#describeCommand(command, placeOf, isPacked);
    const { module, flags = [], preload, args = [], ...rest } = describe(this.#main);
    const hasFixedArgs = args.every(isText) && !rest.needsFolder;
    const main = {
      ...rest,
      flags: unlessEmpty(flags.filter((flag) => !isText(flag))),
      args: hasFixedArgs || this.#settings.args ? undefined : unlessEmpty(args),
    };
    const steps = this.#lines.slice(0, -1).map(({ commands, skips }) => ({ ...describe(commands[0]), skips }));
    const pipe = this.#lines.at(-1)?.commands.slice(1).map(describe) ?? [];
    const saysAnything = steps.length > 0 || (main.npm ?? main.needsFolder ?? main.flags ?? main.args) !== undefined;
    return {
      startModule: module ?? main.program,
      nodeOptions: unlessEmpty(flags.filter(isText)),
      preload,
      args: unlessEmpty(
        this.#settings.args ?? (hasFixedArgs ? (args as string[]).map((arg) => arg.replaceAll('${', '$$${')) : []),
      ),
      script: saysAnything ? { steps: unlessEmpty(steps), main, pipe: unlessEmpty(pipe) } : undefined,
    };
  }
}
