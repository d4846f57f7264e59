// With the door shut, imports are reached through the hooks that Node offers to every program.
import { commonJsLoader } from '../modules/commonjs.ts';
import { askInterceptors, type Outcome, whenResolved } from '../modules/import-chain.ts';

interface Context {
  conditions: Iterable<string>;
  parentURL?: string;
  importAttributes?: Record<string, string>;
}

/** It serves in this thread, and in the thread of `module.register`. */
export function resolveHook(
  specifier: string,
  context: Context,
  next: (specifier: string, context: Context) => Outcome,
): Outcome {
  // What `require` asks for passes through interceptRequire.
  if ([...context.conditions].includes('require')) return next(specifier, context);
  const { parentURL, importAttributes: attributes } = context;
  const outcome = askInterceptors({ specifier, parentURL, attributes }, (request) =>
    next(request.specifier, { ...context, parentURL: request.parentURL, importAttributes: request.attributes }),
  );
  return whenResolved(outcome, (resolution) => ({ ...resolution, shortCircuit: true }));
}

/** `hooksThreadModule` gives the source that sets the interceptors up again, where hooks need a thread of their own. */
export function hookImports(hooksThreadModule: () => string): void {
  const { registerHooks, register } = commonJsLoader();
  if (registerHooks) registerHooks({ resolve: resolveHook });
  else register(`data:text/javascript,${encodeURIComponent(hooksThreadModule())}`);
}

export const hasHooksInThread = (): boolean => commonJsLoader().registerHooks !== undefined;
