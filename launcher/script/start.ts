// Starts an app as its start script and its `env` setting say.
import path from 'node:path';
import type { ScriptCommand } from '../format/script.ts';
import { part } from '../parts.ts';
import type { Runtime } from '../start/runtime.ts';
import type { LaunchSettings } from '../start/settings.ts';
import { mounts } from '../tree/mounts.ts';
import type { Environment } from './expand.ts';
import { binFoldersOf, type Invocation, invocationOf } from './invocation.ts';

export { expandText } from './expand.ts';
export { invocationOf };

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

  /** Whether the main command cannot be this process: it is not Node's, or its output has to go elsewhere. */
  runsAsChild(settings: LaunchSettings): boolean {
    const { program, output, mergesErrors } = this.#command;
    return !settings.main && Boolean(program ?? output ?? mergesErrors ?? this.#runtime.manifest.script?.pipe);
  }

  /** The flags and the environment for a second start of Node, whether or not the script needs one. */
  restart(): { isNeeded: boolean; flags: string[]; env: () => Environment } {
    const { mount } = this.#runtime;
    // Files that flags name have to be unpacked before the tree is served.
    const isLent = mount !== undefined && !mounts.includes(mount) && mounts.push(mount) > 0;
    try {
      const { flags, variables } = this.main;
      const early = [...this.defaulted, ...Object.keys(variables)].filter((name) => READ_AT_START.test(name));
      const isNeeded = !this.#wasRestarted && flags.length + early.length > 0;
      const env = (): Environment => {
        const before = early.map((name) => [name, this.defaulted.has(name) ? null : (process.env[name] ?? null)]);
        const result: Environment = { ...process.env, [RESTARTED]: JSON.stringify(Object.fromEntries(before)) };
        for (const name of this.defaulted) delete result[name];
        for (const name of early) result[name] = variables[name] ?? process.env[name];
        return result;
      };
      return { isNeeded, flags, env };
    } finally {
      if (isLent) mounts.pop();
    }
  }

  /** Whether the app has to start in the script's folder. Steps that count on it take the app along only in a home. */
  needsFolder(settings: LaunchSettings): boolean {
    const { manifest, mount } = this.#runtime;
    if (settings.main) return false;
    const isWritable = !mount || mount.home !== undefined;
    return Boolean(
      this.#command.needsFolder ?? (isWritable && manifest.script?.steps?.some((step) => step.needsFolder)),
    );
  }

  /** Runs the steps before the main command. Another Start-Module is run alone. */
  runSteps(settings: LaunchSettings): void {
    const runtime = this.#runtime;
    const { steps = [], pipe = [] } = runtime.manifest.script ?? {};
    runtime.searchPath = [this.#command, ...steps, ...pipe].flatMap((command) => binFoldersOf(command, runtime.root));
    if (steps.length > 0 && !settings.main) part('steps').runSteps(runtime, steps, this.defaulted);
  }

  runAsChild(settings: LaunchSettings): void {
    const { nodeOptions = [], preload = [], startModule } = this.#runtime.manifest;
    const command = this.#command;
    const whole = {
      ...command,
      module: command.program === undefined ? startModule : undefined,
      flags: [
        ...(command.flags ?? []),
        ...nodeOptions,
        ...process.execArgv.filter((flag) => !nodeOptions.includes(flag)),
      ],
      preload,
      args: settings.args ?? command.args,
    };
    part('steps').runPipeline(this.#runtime, whole, this.defaulted, process.argv.slice(2));
  }

  /** Makes this process the main command. */
  setVariables(): void {
    const { variables } = this.main;
    Object.assign(process.env, variables);
    if ('NODE_PATH' in variables || this.defaulted.has('NODE_PATH')) {
      (process.getBuiltinModule('node:module') as unknown as { _initPaths(): void })._initPaths();
    }
  }
}
