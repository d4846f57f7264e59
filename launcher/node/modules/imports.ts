import { freshCopy, internal, isLoaded, whenLoaded } from '../internals.ts';
import { type Internal, wrap, wrapPublic } from '../wrap.ts';
import {
  askInterceptors,
  hasImportInterceptors,
  type ImportRequest,
  type Outcome,
  type Resolution,
} from './import-chain.ts';

/** Set on Node 20 when its resolver of ES modules was loaded, and kept native functions, before launch. */
let replacementResolver: ((specifier: string, context: object) => Resolution) | undefined;

export function replaceLoadedResolver(): void {
  const id = 'internal/modules/esm/resolve';
  if (isLoaded(id)) replacementResolver = freshCopy(id).defaultResolve;
}

const hasHooksThread = (): boolean => isLoaded('internal/modules/esm/hooks');

/** Whether the app has hooks of its own, in this thread or in another. */
export function hasImportHooks(): boolean {
  const id = 'internal/modules/customization_hooks';
  return hasHooksThread() || (isLoaded(id) && internal(id).resolveHooks.length + internal(id).loadHooks.length > 0);
}

export const esModuleLoader = (): Internal => internal('internal/modules/esm/loader').getOrInitializeCascadedLoader();

function interceptResolution(loader: Internal): void {
  // These methods call one another, and a request should pass the interceptors once.
  let isResolving = false;
  for (const method of ['resolve', 'resolveSync', 'defaultResolve']) {
    wrap(loader, method, (original) => (...args) => {
      if (isResolving || !hasImportInterceptors()) return original.apply(loader, args);
      // Node 24 takes (parentURL, request), earlier majors (specifier, parentURL, attributes).
      const takesRequest = typeof args[1] === 'object' && args[1] !== null && 'specifier' in args[1];
      const askNode = ({ specifier, parentURL, attributes }: ImportRequest): Outcome => {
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
      return askInterceptors(
        { specifier: `${specifier}`, parentURL: parentURL && `${parentURL}`, attributes },
        askNode,
      );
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
        replacementResolver!(specifier, { conditions, importAttributes, parentURL });
    }
    interceptResolution(loader);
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
export async function resolveInHooksThread(
  specifier: string,
  context: object,
  next: (specifier: string, context: object) => Outcome,
): Promise<Resolution> {
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!replacementResolver) throw error;
    return { ...replacementResolver(specifier, context), shortCircuit: true };
  }
}
