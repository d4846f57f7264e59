import type { Internal } from '../node/internals.ts';

/** Removes what `node -e`, or an `eval` worker, puts in the global scope. Node sets some of it after the script. */
export function removeEvalTraces(Module: Internal): void {
  const globals: Internal = globalThis;
  for (const name of Module.builtinModules) {
    if (Object.getOwnPropertyDescriptor(globals, name)?.set?.name === 'setReal') delete globals[name];
  }
  for (const name of ['module', 'exports', 'require', '__filename', '__dirname']) delete globals[name];
  delete (process as Internal)._eval;
}
