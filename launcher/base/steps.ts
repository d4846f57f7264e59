/** An operation in steps. Its asynchronous forms give way to the event loop at each `yield`. */
export type Steps<T> = Generator<void, T>;

export const isSteps = (value: unknown): value is Steps<unknown> =>
  (value as Record<symbol, unknown> | undefined)?.[Symbol.toStringTag] === 'Generator';

export function finishNow<T>(result: T | Steps<T>): T {
  if (!isSteps(result)) return result;
  for (;;) {
    const step = result.next();
    if (step.done) return step.value as T;
  }
}
