import { internal, nodeOption } from './internals.ts';
import { type Internal, wrap } from './wrap.ts';

/** What an `eval` worker has in place of a file's name. */
export const EVAL_NAME = '[worker eval]';

/** Runs code as an `eval` worker would have. */
export function evaluate(code: string): void {
  const execution = internal('internal/process/execution');
  Object.defineProperty(process, '_eval', { value: code, configurable: true, enumerable: true });
  const inputType = nodeOption('--input-type');
  const stripsTypes = !inputType && (process.features as Internal).typescript && execution.evalTypeScript;
  if (inputType === 'module') execution.evalModuleEntryPoint(code);
  else (stripsTypes || execution.evalScript)(EVAL_NAME, code);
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
