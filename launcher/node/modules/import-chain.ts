// What the launcher has to say about imports, whichever way it reaches Node's loader.

export interface ImportRequest {
  specifier: string;
  parentURL: string | undefined;
  attributes: Record<string, string> | undefined;
}

export interface Resolution {
  url: string;
  format?: string | null;
  importAttributes?: Record<string, string>;
  shortCircuit?: boolean;
}

/** A promise only on Node 20 and 22, when the app has called `module.register`. */
export type Outcome = Resolution | Promise<Resolution>;
export type ImportInterceptor = (request: ImportRequest, next: (request: ImportRequest) => Outcome) => Outcome;

const interceptors: ImportInterceptor[] = [];

/** The interceptor that is added last is asked first. */
export function interceptImports(interceptor: ImportInterceptor): void {
  interceptors.push(interceptor);
}

export const rethrow = (error: unknown): never => {
  throw error;
};

/** Follows up on a resolution, in whichever form it comes. */
export function afterResolving(
  resolve: () => Outcome,
  onResolved: (resolution: Resolution) => Outcome,
  onFailed = rethrow as (error: unknown) => Outcome,
): Outcome {
  let outcome: Outcome;
  try {
    outcome = resolve();
  } catch (error) {
    return onFailed(error);
  }
  return outcome instanceof Promise ? outcome.then(onResolved, onFailed) : onResolved(outcome);
}

export const hasImportInterceptors = (): boolean => interceptors.length > 0;

export function askInterceptors(first: ImportRequest, last: (request: ImportRequest) => Outcome): Outcome {
  const ask = (depth: number, request: ImportRequest): Outcome =>
    depth < 0 ? last(request) : interceptors[depth](request, (next) => ask(depth - 1, next));
  return ask(interceptors.length - 1, first);
}
