import { binding, freshCopy, internal, nodeOption } from '../internals.ts';
import { type Internal, wrap } from '../wrap.ts';

/** What an `eval` worker has in place of a file's name. */
export const EVAL_NAME = '[worker eval]';

/** Runs code with the function that Node picks for an `eval` worker. */
export function evaluate(code: string): void {
  const inputType = nodeOption('--input-type');
  // It numbers the modules that it evaluates, and has counted the script that started the launcher.
  const execution = (inputType.startsWith('module') ? freshCopy : internal)('internal/process/execution');
  if (inputType === 'module') return void execution.evalModuleEntryPoint(code);
  Object.defineProperty(process, '_eval', { value: code, configurable: true, enumerable: true });
  const stripsTypes = (process.features as Internal).typescript && inputType !== 'commonjs';
  if (stripsTypes && inputType === 'module-typescript') return void execution.parseAndEvalModuleTypeScript(code, false);
  const typed = inputType ? execution.parseAndEvalCommonjsTypeScript : execution.evalTypeScript;
  ((stripsTypes && typed) || execution.evalScript)(EVAL_NAME, code);
}

/** Runs a `data:` URL as a worker's entry point, which gives it `import.meta.main` and its status if it never finishes. */
export function runUrl(url: string): void {
  const hasPhases = binding('module_wrap').kEvaluationPhase !== undefined;
  internal('internal/modules/run_main').runEntryPointWithESMLoader((loader: Internal) =>
    loader.import(url, undefined, { __proto__: null }, ...(hasPhases ? [undefined, true] : [true])),
  );
}

/** Not a listener, which the app could count or remove. */
export function whenWorkerExits(notice: (status: number) => void): void {
  wrap(process.getBuiltinModule('node:worker_threads').Worker.prototype, 'emit', (emit) => {
    return function (...args) {
      if (args[0] === 'exit') notice(args[1]);
      return emit.apply(this, args);
    };
  });
}
