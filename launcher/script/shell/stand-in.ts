// What runs in place of npm, npx and their kin below a start script's shell. It leaves all else to the real one.
import path from 'node:path';
import { BootPackError } from '../../base/errors.ts';
import { isFile } from '../../base/fs.ts';
import { isWindows } from '../../base/paths.ts';
import { reportingFailure } from '../../base/report.ts';
import { configOf, manifestIn, packageAround, readDelegation, runsHooks, scriptIn } from '../../format/managers.ts';
import { npmVariables, type ShellText } from '../../format/script.ts';
import type { App } from '../../values/app.ts';
import { binFoldersOf, type Environment, invocationOf, pathName } from '../invocation.ts';
import { type Child, runInTurn } from './in-turn.ts';
import { shellChild } from './shell.ts';

function childrenFor(app: App, real: Environment, [manager, ...words]: string[]): Child[] {
  const { root, manifest } = app;
  const setUp = manifest.script!.shell!;
  const inShell = (cwd: string, name: string, original: string, text: ShellText, args: string[] = []): Child => {
    const folder = packageAround(cwd);
    const npm = npmVariables(manifestIn(folder) ?? {}, name, original);
    const { variables } = invocationOf({ folder, package: folder, npm }, root, process.env);
    const env = { ...process.env, ...variables, INIT_CWD: process.cwd(), PWD: cwd };
    return { ...shellChild(setUp, text, args, real), cwd, env };
  };
  const byRealOne = (reason: string): Child[] => {
    const own = path.dirname(process.env.BOOTPACK_STAND_IN_PATH!);
    const folders = (process.env[pathName(process.env)] ?? '').split(path.delimiter).filter((each) => each !== own);
    const file = folders.map((each) => path.join(each, isWindows ? `${manager}.cmd` : manager)).find(isFile);
    if (file) return [shellChild(setUp, [`"${file}"`], words, real)];
    const message = `cannot run "${[manager, ...words].join(' ')}": ${reason}`;
    const remedy = `Install ${manager} on this machine, or change the script.`;
    throw new BootPackError('BOOTPACK_STEP_FAILED', message, remedy);
  };

  const delegation = readDelegation(manager, words, process.cwd());
  if (delegation.kind === 'other') return byRealOne(delegation.reason);
  if (delegation.kind === 'install') return byRealOne('an archive installs nothing by itself');
  if (delegation.kind === 'shell') return [inShell(delegation.folder, 'npx', delegation.text, [delegation.text])];
  if (delegation.kind === 'program') {
    const [folder, [name, ...args]] = [delegation.folder, delegation.words];
    const bins = binFoldersOf({ folder, package: folder, npm: {} }, root);
    const isThere = name === 'node' || name in setUp.programs || bins.some((each) => isFile(path.join(each, name)));
    return isThere ? [inShell(folder, 'npx', name, [name], args)] : byRealOne(`${name} is not packed`);
  }
  const { folders, name, args, options } = delegation;
  Object.assign(process.env, Object.fromEntries(configOf(options)));
  const hasHooks = !setUp.ignoresHooks && runsHooks(options) && process.env.npm_config_ignore_scripts !== 'true';
  return folders.flatMap((folder) => {
    if (scriptIn(folder, name) === undefined) {
      if (options.has('if-present')) return [];
      throw new BootPackError('BOOTPACK_STEP_FAILED', `${path.join(folder, 'package.json')} has no script "${name}"`);
    }
    const prepared = setUp.scripts[path.relative(root, folder).replaceAll(path.sep, '/')];
    return (hasHooks ? [`pre${name}`, name, `post${name}`] : [name]).flatMap((each) => {
      const text = scriptIn(folder, each);
      return text ? inShell(folder, each, text, prepared?.[each] ?? [text], each === name ? args : []) : [];
    });
  });
}

/** `real` has the variables of the real environment that the scripts have defaults for. */
export function standInForManager(app: App, real: Environment): void {
  const children = reportingFailure(() => childrenFor(app, real, process.argv.slice(1)));
  const inTurn = children.map((child) => () => child);
  void runInTurn(inTurn, undefined, true);
}
