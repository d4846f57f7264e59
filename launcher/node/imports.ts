import { type Internal, internal, isLoaded, whenLoaded, wrap, wrapPublic } from './internals.ts';
import { replacementResolver } from './loaders.ts';

export interface ImportRequest {
  specifier: string;
  parentURL: string | undefined;
  attributes: Record<string, string> | undefined;
}

export interface Resolution {
  url: string;
  format?: string | null;
  importAttributes?: Record<string, string>;
}

/** A promise only on Node 20 and 22, when the app has called `module.register`. */
export type Outcome = Resolution | Promise<Resolution>;
export type ImportInterceptor = (request: ImportRequest, next: (request: ImportRequest) => Outcome) => Outcome;

const interceptors: ImportInterceptor[] = [];

/** The interceptor that is added last is asked first. */
export function interceptImports(interceptor: ImportInterceptor): void {
  interceptors.push(interceptor);
}

/** Follows up on a resolution, in whichever form it comes. */
export function afterResolving(
  resolve: () => Outcome,
  onResolved: (resolution: Resolution) => Outcome,
  onFailed: (error: unknown) => Outcome,
): Outcome {
  let outcome: Outcome;
  try {
    outcome = resolve();
  } catch (error) {
    return onFailed(error);
  }
  return outcome instanceof Promise ? outcome.then(onResolved, onFailed) : onResolved(outcome);
}

const adapters: ((loader: Internal) => void)[] = [];

export const whenEsModuleLoaderIsUsed = (adapt: (loader: Internal) => void): void => void adapters.push(adapt);

export const hasHooksThread = (): boolean => isLoaded('internal/modules/esm/hooks');

export const esModuleLoader = (): Internal => internal('internal/modules/esm/loader').getOrInitializeCascadedLoader();

function interceptResolution(loader: Internal): void {
  // These methods call one another, and a request should pass the interceptors once.
  let isResolving = false;
  for (const method of ['resolve', 'resolveSync', 'defaultResolve']) {
    wrap(loader, method, (original) => (...args) => {
      if (isResolving || interceptors.length === 0) return original.apply(loader, args);
      // Node 24 takes (parentURL, request), earlier majors (specifier, parentURL, attributes).
      const takesRequest = typeof args[1] === 'object' && args[1] !== null && 'specifier' in args[1];
      const ask = (depth: number, request: ImportRequest): Outcome => {
        if (depth >= 0) return interceptors[depth](request, (next) => ask(depth - 1, next));
        const { specifier, parentURL, attributes } = request;
        isResolving = true;
        try {
          return takesRequest
            ? original.call(loader, parentURL, { ...args[1], specifier, attributes }, args[2])
            : original.call(loader, specifier, parentURL, attributes);
        } finally {
          isResolving = false;
        }
      };
      const [specifier, parentURL, attributes] = takesRequest ? [args[1].specifier, args[0], args[1].attributes] : args;
      // import.meta.resolve hands on whatever it is given as the parent.
      if (parentURL !== undefined && typeof parentURL !== 'string' && !(parentURL instanceof URL)) {
        return original.apply(loader, args);
      }
      return ask(interceptors.length - 1, {
        specifier: `${specifier}`,
        parentURL: parentURL && `${parentURL}`,
        attributes,
      });
    });
  }
}

/**
 * Adapts the loader of ES modules when it is first used. `module.register` starts a thread, which has to mount the
 * archive before it loads anything: `hooksThreadModule` gives the source that does so.
 */
export function adaptImports(hooksThreadModule: (() => string) | undefined): void {
  if (replacementResolver && hasHooksThread()) {
    // This may be the thread of --experimental-loader, whose chain of hooks ends in the resolver that is replaced.
    const chains = new WeakSet<object>();
    wrap(internal('internal/modules/esm/hooks').Hooks.prototype, 'register', (register) => {
      return function (...args) {
        if (!chains.has(this)) this.addCustomLoader('boot-pack', { resolve: resolveInHooksThread });
        chains.add(this);
        return register.apply(this, args);
      };
    });
  }
  let isAdapted = false;
  const adapt = (loader: Internal): void => {
    isAdapted = true;
    // Node 20's resolver is part of a cycle that works only from this end, and an interceptor may answer in its place.
    internal('internal/modules/esm/resolve');
    if (replacementResolver) {
      const conditions = internal('internal/modules/esm/utils').getDefaultConditions();
      loader.defaultResolve = (specifier: string, parentURL: string, importAttributes: object): Resolution =>
        replacementResolver.defaultResolve(specifier, { conditions, importAttributes, parentURL });
    }
    interceptResolution(loader);
    for (const adapter of adapters) adapter(loader);
    if (!hooksThreadModule) return;
    const { register } = loader;
    let isMounted = false;
    const mountInHooksThread = (): void => {
      if (!isMounted) register.call(loader, `data:text/javascript,${encodeURIComponent(hooksThreadModule())}`, 'data:');
      isMounted = true;
    };
    if (hasHooksThread()) mountInHooksThread();
    loader.register = (...args: unknown[]): unknown => {
      mountInHooksThread();
      return register.apply(loader, args);
    };
  };
  whenLoaded('internal/modules/esm/loader', (exports) => {
    wrap(exports, 'getOrInitializeCascadedLoader', (get) => (...args) => {
      const loader = get(...args);
      if (!isAdapted) adapt(loader);
      return loader;
    });
  });
  // node:module keeps its own `register`, which reaches the loader without going through those exports.
  whenLoaded('module', (Module) =>
    wrapPublic(Module, 'register', (register) => (...args) => {
      esModuleLoader();
      return register(...args);
    }),
  );
}

/** The hook that the hooks thread gets. It matters only where Node's own resolver cannot see the trees. */
export async function resolveInHooksThread(specifier: string, context: object, next: Internal): Promise<Resolution> {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!replacementResolver) throw error;
    return { ...replacementResolver.defaultResolve(specifier, context), shortCircuit: true };
  }
}
