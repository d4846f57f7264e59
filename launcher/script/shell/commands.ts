// Turns the commands of a start script into child processes.
import path from 'node:path';
import { BootPackError } from '../../base/errors.ts';
import { warn } from '../../base/report.ts';
import type { ScriptCommand } from '../../format/script.ts';
import { reportingFailure } from '../../launch/failure.ts';
import { resolvePreloads } from '../../settings/preloads.ts';
import type { Runtime } from '../../values/runtime.ts';
import { invocationOf, pathName } from '../invocation.ts';
import type { ScriptStart } from '../start.ts';
import { type Child, runInTurn } from './in-turn.ts';
import { prepareShell } from './programs.ts';
import { shellChild } from './shell.ts';

/** Behind a shell, the flags of the settings can reach Node only as a variable. */
function asNodeOptions(flags: string[]): string[] {
  const refused = flags.filter((flag) => flag.startsWith('--') && !process.allowedNodeEnvironmentFlags.has(flag));
  if (refused.length > 0) {
    const message = `${refused.join(' ')} is not in force, as the start script runs in a shell`;
    warn(new BootPackError('BOOTPACK_BAD_NODE_FLAG', message, 'Write it into the script.'));
  }
  return flags.filter((flag) => !refused.includes(flag)).map((flag) => JSON.stringify(flag));
}

function childOf(runtime: Runtime, command: ScriptCommand, defaulted: Set<string>): Child {
  const { root, manifest } = runtime;
  const shell = command.shell && prepareShell(runtime, manifest.script!);
  const base = { ...process.env, ...shell?.variables };
  const name = pathName(base);
  if (shell) {
    base[name] = [...shell.searchPath, base[name] ?? '/usr/bin:/bin', path.dirname(process.execPath)].join(
      path.delimiter,
    );
  }
  const { variables, flags, preload, args } = invocationOf(command, root, base);
  const [folder, env] = [path.resolve(root, command.folder), { ...base, ...variables }];
  const allFlags = [...flags, ...resolvePreloads(runtime, { preload, folder, env, defaulted })];
  const isInFolder = command.needsFolder ?? runtime.firstFolder;
  if (!command.shell) {
    const cwd = isInFolder && folder !== process.cwd() ? folder : undefined;
    return { file: process.execPath, args: [...allFlags, path.join(root, command.module!), ...args], env, cwd };
  }
  if (allFlags.length > 0) env.NODE_OPTIONS = [env.NODE_OPTIONS ?? [], asNodeOptions(allFlags)].flat().join(' ');
  const cwd = isInFolder ? folder : process.cwd();
  Object.assign(env, { INIT_CWD: runtime.firstFolder ?? process.cwd(), PWD: cwd });
  return { ...shellChild(manifest.script!.shell!, command.shell, args, process.env), env, cwd };
}

/** `then` is not called if one of them fails. */
export function runCommands(
  runtime: Runtime,
  script: ScriptStart,
  commands: ScriptCommand[],
  then?: () => unknown,
): void {
  const children = commands.map((each) => () => reportingFailure(() => childOf(runtime, each, script.defaulted)));
  const own = runtime.origin.kind === 'archive' ? runtime.origin.fd : undefined;
  // Outside the promise, an error of the app's is an uncaught one, as it is under Node.
  void runInTurn(children, own, !then).then(() => then && setImmediate(then));
}
