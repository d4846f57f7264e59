// Turns the commands of a start script into child processes.
import path from 'node:path';
import { reportingFailure, warn } from '../../base/report.ts';
import type { ScriptCommand } from '../../format/script.ts';
import { resolvePreloads } from '../../settings/preloads.ts';
import type { App } from '../../values/app.ts';
import type { Start } from '../../values/request.ts';
import { invocationOf, pathName } from '../invocation.ts';
import type { ScriptPlan } from '../plan.ts';
import { type Child, runInTurn } from './in-turn.ts';
import { prepareShell } from './programs.ts';
import { shellChild } from './shell.ts';

/** Behind a shell, the flags of the settings can reach Node only as a variable. */
function asNodeOptions(flags: string[]): string[] {
  const refused = flags.filter((flag) => flag.startsWith('--') && !process.allowedNodeEnvironmentFlags.has(flag));
  if (refused.length > 0) {
    const message = `${refused.join(' ')} is not in force, as the start script runs in a shell`;
    warn('BOOTPACK_BAD_NODE_FLAG', message, 'Write it into the script.');
  }
  return flags.filter((flag) => !refused.includes(flag)).map((flag) => JSON.stringify(flag));
}

function childOf(app: App, command: ScriptCommand, defaulted: string[], firstFolder: string | undefined): Child {
  const { root, manifest } = app;
  const setUp = command.shell && manifest.script?.shell;
  const shell = setUp && prepareShell(app, setUp, firstFolder);
  const base = { ...process.env, ...shell?.variables };
  const name = pathName(base);
  if (shell) {
    base[name] = [...shell.searchPath, base[name] ?? '/usr/bin:/bin', path.dirname(process.execPath)].join(
      path.delimiter,
    );
  }
  const { variables, flags, preload, args } = invocationOf(command, root, base);
  const [folder, env] = [path.resolve(root, command.folder), { ...base, ...variables }];
  const allFlags = [...flags, ...resolvePreloads(app, { preload, folder, firstFolder, env, defaulted })];
  const isInFolder = command.needsFolder ?? firstFolder;
  if (!command.shell || !setUp) {
    const cwd = isInFolder && folder !== process.cwd() ? folder : undefined;
    return { file: process.execPath, args: [...allFlags, path.join(root, command.module!), ...args], env, cwd };
  }
  if (allFlags.length > 0) env.NODE_OPTIONS = [env.NODE_OPTIONS ?? [], asNodeOptions(allFlags)].flat().join(' ');
  const cwd = isInFolder ? folder : process.cwd();
  env.NODE ??= process.execPath;
  Object.assign(env, { INIT_CWD: firstFolder ?? process.cwd(), PWD: cwd });
  return { ...shellChild(setUp, command.shell, args, process.env), env, cwd };
}

/** `then` is the main command, if that is not among them. It is not called if one of them fails. */
export function runCommands(
  app: App,
  plan: ScriptPlan,
  firstFolder: string | undefined,
  then: Start | undefined,
): void {
  const children = plan.children.map(
    (each) => () => reportingFailure(() => childOf(app, each, plan.defaulted, firstFolder)),
  );
  const own = app.origin.kind === 'archive' ? app.origin.fd : undefined;
  // Outside the promise, an error of the app's is an uncaught one, as it is under Node.
  void runInTurn(children, own, !then).then(() => then && setImmediate(then));
}
