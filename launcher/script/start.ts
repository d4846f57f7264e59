// Starts an app as its start script and its `env` setting say.
import path from 'node:path';
import { splitWords } from '../base/words.ts';
import type { Preload, ScriptCommand } from '../format/script.ts';
import { renewGlobalPaths } from '../node/modules/commonjs.ts';
import { loadEnvFiles } from '../settings/env-files.ts';
import { splitFlags } from '../settings/flags.ts';
import type { LaunchSettings } from '../settings/settings.ts';
import type { Runtime } from '../values/runtime.ts';
import type { Environment } from './expand.ts';
import { binFoldersOf, type Invocation, invocationOf } from './invocation.ts';

/** Tells a Node that was started a second time which variables were set for its sake, and what they were before. */
const RESTARTED = 'BOOTPACK_RESTARTED';

/** What Node, or a library below it, reads before any JavaScript runs. */
const READ_AT_START =
  /^(NODE_(?!ENV$|PATH$|CONFIG|APP_|TLS_REJECT_)|UV_|OPENSSL_|SSL_CERT_|LD_|DYLD_|MALLOC_|LC_|LANG$)/;

export class ScriptStart {
  readonly #runtime: Runtime;
  readonly #wasRestarted: boolean;
  /** The variables that have their values from the `env` setting. */
  readonly defaulted = new Set<string>();
  #main: Invocation | undefined;
  #setsSearchPath = false;

  /** Comes before the launch settings are read, whose placeholders can use the defaults. */
  constructor(runtime: Runtime) {
    const restarted = process.env[RESTARTED];
    this.#runtime = runtime;
    this.#wasRestarted = restarted !== undefined;
    delete process.env[RESTARTED];
    for (const [name, value] of Object.entries<string | null>(JSON.parse(restarted ?? '{}'))) {
      if (value === null) delete process.env[name];
      else process.env[name] = value;
    }
    for (const [name, value] of Object.entries(runtime.manifest.env ?? {})) {
      if (process.env[name] !== undefined) continue;
      process.env[name] = value;
      this.defaulted.add(name);
    }
  }

  get #command(): ScriptCommand {
    const { script, project = '' } = this.#runtime.manifest;
    return script?.main ?? { folder: project, package: project };
  }

  /** The folder that the script's relative paths count from. */
  get folder(): string {
    return path.resolve(this.#runtime.root, this.#command.folder);
  }

  get main(): Invocation {
    if (this.#main) return this.#main;
    const { root, project } = this.#runtime;
    if (this.defaulted.has('NODE_PATH')) {
      const entries = process.env.NODE_PATH!.split(path.delimiter);
      process.env.NODE_PATH = entries.map((entry) => path.resolve(project, entry)).join(path.delimiter);
    }
    return (this.#main = invocationOf(this.#command, root, process.env));
  }

  /** Whether the main command cannot be this process: it is a shell's, or has more to follow it. */
  runsAsChild(settings: LaunchSettings): boolean {
    return !settings.main && (this.#command.shell ?? this.#runtime.manifest.script?.after) !== undefined;
  }

  /** The variables that the archive gives values to: by its setting, its script or an environment file. */
  #givenVariables(): Environment {
    const { variables, preload } = this.main;
    const given = { ...Object.fromEntries([...this.defaulted].map((name) => [name, process.env[name]])), ...variables };
    // A step may yet write a file that is missing now.
    const files = [...preload, ...(this.#runtime.manifest.preload ?? [])]
      .filter(([flag]) => flag.startsWith('--env-file'))
      .map(([flag, name]): Preload => [flag === '--env-file' ? '--env-file-if-exists' : flag, name]);
    if (files.length === 0) return given;
    const env = { ...process.env, ...variables };
    loadEnvFiles(this.#runtime, {
      preload: files,
      folder: this.folder,
      env,
      defaulted: this.defaulted,
    });
    return {
      ...given,
      ...Object.fromEntries(Object.entries(env).filter(([name, value]) => value !== process.env[name])),
    };
  }

  /** The flags and the environment for a second start of Node, whether or not the script needs one. */
  restart(): { isNeeded: boolean; flags: string[]; env: () => Environment } {
    const given = this.#givenVariables();
    this.#setsSearchPath = given.NODE_PATH !== undefined;
    const early = Object.fromEntries(Object.entries(given).filter(([name]) => READ_AT_START.test(name)));
    if (early.NODE_OPTIONS !== undefined) {
      // The modules that it names are packed, so Node must not look for them itself.
      const { native, emulated } = splitFlags(splitWords(early.NODE_OPTIONS), () => true);
      for (let i = 0; i < emulated.length; i += 2) this.main.preload.push([emulated[i] as Preload[0], emulated[i + 1]]);
      early.NODE_OPTIONS = native.map((flag) => JSON.stringify(flag)).join(' ');
      if (native.length === 0) delete early.NODE_OPTIONS;
    }
    const names = Object.keys(early);
    const env = (): Environment => {
      const before = names.map((name) => [name, this.defaulted.has(name) ? null : (process.env[name] ?? null)]);
      const result: Environment = { ...process.env, [RESTARTED]: JSON.stringify(Object.fromEntries(before)) };
      for (const name of this.defaulted) delete result[name];
      return { ...result, ...early };
    };
    const { flags } = this.main;
    return { isNeeded: !this.#wasRestarted && flags.length + names.length > 0, flags, env };
  }

  /** Whether the app has to start in the script's folder. Steps that count on it take the app along only in a home. */
  needsFolder(settings: LaunchSettings): boolean {
    const { manifest, mount } = this.#runtime;
    if (settings.main) return false;
    const isWritable = !mount || mount.ground.takesWrites;
    return Boolean(
      this.#command.needsFolder ??
      (isWritable && manifest.script?.steps?.some((step) => step.needsFolder ?? step.shell)),
    );
  }

  /** The commands that need processes of their own. Another Start-Module is run alone. */
  children(settings: LaunchSettings): ScriptCommand[] {
    const { manifest, root } = this.#runtime;
    const { script: { steps = [], after = [] } = {}, nodeOptions = [], preload, startModule } = manifest;
    const command = this.#command;
    this.#runtime.searchPath = [command, ...steps, ...after].flatMap((each) => binFoldersOf(each, root));
    if (!this.runsAsChild(settings)) return settings.main ? [] : steps;
    const own = command.shell ? [] : process.execArgv.filter((flag) => !nodeOptions.includes(flag));
    const main = {
      ...command,
      module: command.module ?? startModule,
      flags: [...(command.flags ?? []), ...nodeOptions, ...own],
      preload: [...(command.preload ?? []), ...(preload ?? [])],
      args: [...(settings.args ?? command.args ?? []), ...process.argv.slice(2)],
    };
    return [...steps, main, ...after];
  }

  /** Makes this process the main command. */
  setVariables(): void {
    Object.assign(process.env, this.main.variables);
  }

  /** Node has read NODE_PATH already, so once the variables and the environment files are in, it reads it again. */
  renewSearchPath(): void {
    if (this.#setsSearchPath) renewGlobalPaths();
  }
}

export const readScript = (runtime: Runtime): ScriptStart => new ScriptStart(runtime);
