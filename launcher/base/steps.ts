/** An operation in steps. Its asynchronous forms give way to the event loop at each `yield`. */
export type Steps<T> = Generator<void, T>;

// Kept from launch, so that an app's fake timers do not stall file access.
const later = setImmediate;

const isSteps = (value: unknown): value is Steps<unknown> =>
  (value as Record<symbol, unknown> | undefined)?.[Symbol.toStringTag] === 'Generator';

export function finishNow<T>(result: T | Steps<T>): T {
  if (!isSteps(result)) return result;
  for (;;) {
    const step = result.next();
    if (step.done) return step.value as T;
  }
}

/** Starts an operation at once, as libuv would, and reports on a later turn of the event loop. */
export function finishLater(operation: () => unknown, done: (error: unknown, value?: unknown) => void): void {
  let steps: Steps<unknown> | undefined;
  (function advance(): void {
    try {
      const result = steps ?? operation();
      const step = isSteps(result) ? (steps = result).next() : { done: true, value: result };
      if (step.done) later(done, null, step.value);
      else later(advance);
    } catch (error) {
      // The system's failures reach a callback with no frames.
      if ((error as NodeJS.ErrnoException).syscall) Error.captureStackTrace(error as Error, isSteps);
      later(done, error);
    }
  })();
}
