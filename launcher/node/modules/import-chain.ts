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

/** These follow up on a resolution, in whichever form it comes. */
export const whenResolved = (outcome: Outcome, then: (resolution: Resolution) => Outcome): Outcome =>
  outcome instanceof Promise ? outcome.then(then) : then(outcome);

export function unlessResolved(resolve: () => Outcome, onFailed: (error: unknown) => Outcome): Outcome {
  try {
    const outcome = resolve();
    return outcome instanceof Promise ? outcome.catch(onFailed) : outcome;
  } catch (error) {
    return onFailed(error);
  }
}

export const hasImportInterceptors = (): boolean => interceptors.length > 0;

export function askInterceptors(first: ImportRequest, last: (request: ImportRequest) => Outcome): Outcome {
  const ask = (depth: number, request: ImportRequest): Outcome =>
    depth < 0 ? last(request) : interceptors[depth](request, (next) => ask(depth - 1, next));
  return ask(interceptors.length - 1, first);
}
