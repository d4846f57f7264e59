import path from 'node:path';
import type { WorkerOptions } from 'node:worker_threads';
import { bare } from '../base/built-ins.ts';
import { exitFailed, FAILED_THREAD } from '../base/report.ts';
import { removeEvalTraces, runMain } from '../node/modules/entry.ts';
import type { WorkerArguments } from '../node/processes/starts.ts';
import { EVAL_NAME, evaluate, runUrl, whenWorkerExits } from '../node/processes/workers.ts';
import { isUrl, toPath } from '../node/urls.ts';
import { splitFlags } from '../settings/flags.ts';
import { emulateThen } from '../settings/preloads.ts';
import { locate } from '../tree/mounts.ts';
import { handoffOf, type Parent } from '../values/app.ts';
import type { Task } from '../values/request.ts';
import { launchSource, mentionsTree } from './handoff.ts';
import { isPermissionSwitch, isShutIn } from './sandboxes.ts';

/** Undefined for what Node refuses to start, so that Node gives its own error. */
function entryOf(target: unknown, isEval: boolean): Pick<Task, 'kind' | 'entry'> | undefined {
  if (isEval) return typeof target === 'string' ? { kind: 'eval', entry: target } : undefined;
  if (isUrl(target)) {
    return target.protocol === 'data:' ? { kind: 'url', entry: target.href } : { kind: 'file', entry: toPath(target) };
  }
  const isPath = typeof target === 'string' && (path.isAbsolute(target) || /^\.\.?[\\/]/.test(target));
  return isPath ? { kind: 'file', entry: path.resolve(target) } : undefined;
}

let isWatching = false;

/**
 * Turns a worker into one that first mounts the archive, from the descriptor that is open already. `isForNode`: only
 * Node can run code and `data:` URLs there, as the worker will not reach its internals.
 */
export function workerArguments({ app, flags }: Parent, args: WorkerArguments, isForNode: boolean): WorkerArguments {
  if (!isWatching) whenWorkerExits((status) => status === FAILED_THREAD && exitFailed());
  isWatching = true;
  const [target, options = bare<WorkerOptions>({})] = args;
  if (options === null) return args;
  const entry = entryOf(target, Boolean(options.eval));
  if (!entry || (options.execArgv && !Array.isArray(options.execArgv))) return args;
  // A library leaves its caller's workers alone.
  if (app.launch.isLibrary && !mentionsTree(app, entry.entry)) return args;

  const own: string[] | undefined = options.execArgv?.map(String);
  if (own && isShutIn(own) && !(entry.kind === 'file' && locate(entry.entry))) return args;
  const split = own && splitFlags(own, (text) => mentionsTree(app, text));
  const settings = { __proto__: options, eval: true, execArgv: split?.native };
  const sourceFor = (task: Pick<Task, 'kind' | 'entry'>): string =>
    launchSource({
      role: 'task',
      handoff: handoffOf(app),
      task: { ...task, flags: split ? { execArgv: own, emulated: split.emulated } : flags },
    });
  if (entry.kind === 'file' || !(isForNode || own?.some(isPermissionSwitch))) return [sourceFor(entry), settings];
  // The launcher goes before the import, or after the code's directive.
  const launch = sourceFor({ kind: 'flags', entry: '' });
  if (entry.kind === 'url') {
    const source = `${launch};await import(${JSON.stringify(entry.entry)})`;
    return [new URL(`data:text/javascript,${encodeURIComponent(source)}`), Object.assign(settings, { eval: false })];
  }
  const [directive] = /^\s*(['"])use strict\1/.exec(entry.entry) ?? [''];
  return [`${directive.trim()};${launch};${entry.entry.replace(/^#!/, '//')}`, settings];
}

/** Runs what the worker or child was asked to, now that the tree is there. */
export function perform({ kind, entry, flags: { execArgv, emulated } }: Task): void {
  process.execArgv = [...execArgv];
  const run = (action: () => void): void => (emulated.length > 0 ? emulateThen(emulated, action) : action());
  if (kind === 'flags') return run(() => {});
  if (kind === 'eval') return run(() => (removeEvalTraces(), evaluate(entry)));
  process.argv.splice(1, process.argv[1] === EVAL_NAME ? 1 : 0, ...(kind === 'file' ? [entry] : []));
  process.nextTick(() => {
    removeEvalTraces();
    run(() => (kind === 'file' ? runMain(entry) : runUrl(entry)));
  });
}
