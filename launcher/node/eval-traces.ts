import { LAUNCHER } from '../format/layout.ts';
import { type Internal, internal, nodeOption, wrap } from './internals.ts';

/** From Node 22, util.parseArgs asks Node itself whether `-e` was given, and so does every worker's copy of it. */
export function hideEvalOption(): void {
  if (!nodeOption('--eval').includes(LAUNCHER)) return;
  wrap(internal('internal/options'), 'getOptionValue', (get) => (flag) => (flag === '--eval' ? '' : get(flag)));
}

/** Removes what `node -e`, or an `eval` worker, puts in the global scope. Node sets some of it after the script. */
export function removeEvalTraces(Module: Internal): void {
  const globals: Internal = globalThis;
  for (const name of Module.builtinModules) {
    if (Object.getOwnPropertyDescriptor(globals, name)?.set?.name === 'setReal') delete globals[name];
  }
  for (const name of ['module', 'exports', 'require', '__filename', '__dirname']) delete globals[name];
  delete (process as Internal)._eval;
}
