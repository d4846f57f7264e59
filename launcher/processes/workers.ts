import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { type Internal, internal, nodeOption, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { exitFailed, FAILED_THREAD } from '../base/report.ts';
import { removeEvalTraces } from '../node/eval-traces.ts';
import type { Runtime, Task } from '../app/runtime.ts';
import { launchSource, mentionsTree, requestFor } from './handoff.ts';

const EVAL_NAME = '[worker eval]';

/** Undefined for what Node refuses to start, so that Node gives its own error. */
function entryOf(target: unknown, isEval: boolean): Pick<Task, 'kind' | 'entry'> | undefined {
  if (isEval) return typeof target === 'string' ? { kind: 'eval', entry: target } : undefined;
  if (internal('internal/url').isURL(target)) {
    const url = target as URL;
    return url.protocol === 'data:' ? { kind: 'url', entry: url.href } : { kind: 'file', entry: fileURLToPath(url) };
  }
  const isPath = typeof target === 'string' && (path.isAbsolute(target) || /^\.\.?[\\/]/.test(target));
  return isPath ? { kind: 'file', entry: path.resolve(target) } : undefined;
}

wrap(internal('internal/worker').Worker.prototype, 'emit', (emit) => {
  return function (...args) {
    if (args[0] === 'exit' && args[1] === FAILED_THREAD) exitFailed();
    return emit.apply(this, args);
  };
});

/** Turns a worker into one that first mounts the archive, from the descriptor that is open already. */
export function workerArguments(runtime: Runtime, args: Internal[]): unknown[] {
  const [target, options = {}] = args;
  const entry = options === null ? undefined : entryOf(target, Boolean(options.eval));
  if (!entry || (options.execArgv && !Array.isArray(options.execArgv))) return args;
  // A library leaves its caller's workers alone.
  if (runtime.isLibrary && !mentionsTree(runtime, entry.entry)) return args;

  const own: string[] | undefined = options.execArgv?.map(String);
  const split = own && part('preload').splitFlags(own, (text) => mentionsTree(runtime, text));
  const task = { ...entry, execArgv: own ?? runtime.execArgv, emulatedFlags: split?.emulated ?? runtime.emulatedFlags };
  const source = launchSource(runtime, JSON.stringify(requestFor(runtime, 'attach', task)));
  return [source, { __proto__: options, eval: true, execArgv: split?.native }];
}

export function hooksThreadModule(runtime: Runtime): string {
  return `export const resolve = ${launchSource(runtime, JSON.stringify(requestFor(runtime, 'hooks')))};`;
}

function evaluate(code: string): void {
  const execution = internal('internal/process/execution');
  Object.defineProperty(process, '_eval', { value: code, configurable: true, enumerable: true });
  const inputType = nodeOption('--input-type');
  const stripsTypes = !inputType && (process.features as Internal).typescript && execution.evalTypeScript;
  if (inputType === 'module') execution.evalModuleEntryPoint(code);
  else (stripsTypes || execution.evalScript)(EVAL_NAME, code);
}

/** Runs what the worker or child was asked to, now that the tree is there. */
export function perform(runtime: Runtime, { kind, entry, execArgv, emulatedFlags }: Task, Module: Internal): void {
  process.execArgv = [...execArgv];
  Object.assign(runtime, { execArgv, emulatedFlags });
  const emulateFlags = (): void => void (emulatedFlags.length > 0 && part('preload').emulate(emulatedFlags));
  if (kind === 'eval') {
    emulateFlags();
    return evaluate(entry);
  }
  process.argv.splice(1, process.argv[1] === EVAL_NAME ? 1 : 0, ...(kind === 'file' ? [entry] : []));
  process.nextTick(() => {
    removeEvalTraces(Module);
    emulateFlags();
    if (kind === 'file') Module.runMain(entry);
    else {
      internal('internal/modules/run_main').runEntryPointWithESMLoader((loader: Internal) =>
        loader.import(entry, undefined, {}),
      );
    }
  });
}
