import { shielded } from './built-ins.ts';

/** An operation in steps. Its asynchronous forms give way to the event loop at each `yield`. */
export type Steps<T> = Generator<void, T>;

const isSteps = (value: unknown): value is Steps<unknown> =>
  (value as Record<symbol, unknown> | undefined)?.[Symbol.toStringTag] === 'Generator';

export function finishNow<T>(result: T | Steps<T>): T {
  if (!isSteps(result)) return result;
  for (;;) {
    const step = result.next();
    if (step.done) return step.value as T;
  }
}

/** Starts an operation at once, as libuv would. `later` gives way to the event loop, between steps and before the report. */
export function finishLater(
  operation: () => unknown,
  later: (next: () => void) => void,
  done: (error: unknown, value?: unknown) => void,
): void {
  let steps: Steps<unknown> | undefined;
  const advance = shielded((): void => {
    try {
      const result = steps ?? operation();
      const step = isSteps(result) ? (steps = result).next() : { done: true, value: result };
      later(step.done ? () => done(null, step.value) : advance);
    } catch (error) {
      // The system's failures reach a callback with no frames.
      if ((error as NodeJS.ErrnoException).syscall) Error.captureStackTrace(error as Error, isSteps);
      later(() => done(error));
    }
  });
  advance();
}
