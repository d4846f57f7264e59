// Hands the thread over to the app.
import type { Internal } from '../wrap.ts';
import { commonJsLoader } from './commonjs.ts';

/** Removes what `node -e`, or an `eval` worker, puts in the global scope. Node sets some of it after the script. */
export function removeEvalTraces(): void {
  const globals: Internal = globalThis;
  for (const name of commonJsLoader().builtinModules) {
    if (Object.getOwnPropertyDescriptor(globals, name)?.set?.name === 'setReal') delete globals[name];
  }
  for (const name of ['module', 'exports', 'require', '__filename', '__dirname']) delete globals[name];
  delete (process as Internal)._eval;
}

/** The archive was Node's main module. The Start-Module takes its place. */
export function forgetModule(module: NodeJS.Module): void {
  delete commonJsLoader()._cache[module.filename];
  if ((process as Internal).mainModule === module) delete (process as Internal).mainModule;
}

export const runMain = (file: string): void => commonJsLoader().runMain(file);
