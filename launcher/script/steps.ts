// Runs the commands of a start script that need processes of their own.
import { type ChildProcess, spawn, spawnSync, type StdioOptions } from 'node:child_process';
import os from 'node:os';
import path from 'node:path';
import type { Writable } from 'node:stream';
import type { Runtime } from '../app/runtime.ts';
import { BootPackError, messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { debug, fail } from '../base/report.ts';
import type { ScriptCommand } from '../format/script.ts';
import { resolvePreloads } from '../modules/preload.ts';
import { supervise } from '../supervisor/supervise.ts' with { loading: 'on demand' };
import { type Environment, expandText } from './expand.ts';
import { invocationOf, pathName } from './invocation.ts';

interface Launch {
  file: string;
  args: string[];
  options: { env: Environment; cwd: string | undefined; shell: boolean };
  /** Its output and errors, given where its output would go were it not redirected. */
  streams(usual: Writable | 'inherit'): (Writable | number | 'inherit')[];
}

function launchOf(runtime: Runtime, command: ScriptCommand, defaulted: Set<string>, moreArgs: string[] = []): Launch {
  const { root } = runtime;
  const { variables, flags, preload, args, context } = invocationOf(command, root, process.env);
  const folder = path.resolve(root, command.folder);
  const env = { ...process.env, ...variables };
  // Its shebang, or its text, may say "node" on a machine that has none on PATH.
  if (!command.module) env[pathName(env)] = [env[pathName(env)], path.dirname(process.execPath)].join(path.delimiter);
  const preloads = resolvePreloads(runtime, { preload, folder, env, defaulted });
  const cwd =
    command.needsFolder && (command.program ?? command.shell ?? folder !== process.cwd()) ? folder : undefined;
  const file = path.join(root, command.module ?? command.program ?? '');
  const start =
    command.module === undefined
      ? [command.interpreter ?? [], file].flat()
      : [process.execPath, ...flags, ...preloads, file];
  return {
    file: command.shell ?? start[0],
    args: command.shell === undefined ? [...start.slice(1), ...args, ...moreArgs] : [],
    options: { env, cwd, shell: command.shell !== undefined },
    streams(usual) {
      const [file, mode] = command.output ?? [];
      const output =
        file === undefined ? usual : fs.openSync(path.resolve(cwd ?? '', expandText(file, context)), mode!);
      return [output, command.mergesErrors ? (output === 'inherit' ? 1 : output) : 'inherit'];
    },
  };
}

const nameOf = ({ module, program, shell }: ScriptCommand): string => (module ?? program ?? shell)!;

const cannotRun = (command: ScriptCommand, error: unknown): BootPackError =>
  new BootPackError('BOOTPACK_STEP_FAILED', `cannot run "${nameOf(command)}" of the start script: ${messageOf(error)}`);

/** A step that fails ends the start with its status, as under npm. */
export function runSteps(runtime: Runtime, steps: ScriptCommand[], defaulted: Set<string>): void {
  for (let i = 0; i < steps.length; i++) {
    const step = steps[i];
    const { file, args, options, streams } = launchOf(runtime, step, defaulted);
    debug(`running the step ${nameOf(step)}`);
    const stdio: StdioOptions = ['inherit', ...streams('inherit')];
    const { status, signal, error } = spawnSync(file, args, { ...options, stdio });
    if (step.output) fs.closeSync(stdio[1] as number);
    if (status === 0) continue;
    if (step.skips !== undefined) i += step.skips;
    else if (error) throw cannotRun(step, error);
    else process.exit(status ?? 128 + os.constants.signals[signal!]);
  }
}

/** Runs the main command as a child, with its output piped or redirected. A failure of any command is the whole's. */
export function runPipeline(runtime: Runtime, main: ScriptCommand, defaulted: Set<string>, args: string[]): void {
  let next: Writable | 'inherit' = 'inherit';
  const inputs: Writable[] = [];
  for (const command of runtime.manifest.script!.pipe?.toReversed() ?? []) {
    const { file, args: own, options, streams } = launchOf(runtime, command, defaulted);
    const child: ChildProcess = spawn(file, own, { ...options, stdio: ['pipe', ...streams(next)] as StdioOptions });
    child.on('error', (error) => fail(cannotRun(command, error)));
    child.on('exit', (status) => (process.exitCode ||= status ?? 0));
    inputs.push((next = child.stdin!));
  }
  const launch = launchOf(runtime, main, defaulted, args);
  const { origin } = runtime;
  const standing = {
    ...launch.options,
    streams: launch.streams(next),
    isNode: main.module !== undefined,
    own: [origin.kind === 'archive' ? origin.fd : undefined],
  };
  supervise(launch.file, launch.args, standing).on('error', (error) => fail(cannotRun(main, error)));
  // Each reader is to see its input end when its writer does.
  for (const input of inputs) input.destroy();
}
