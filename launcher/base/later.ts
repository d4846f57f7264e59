import { shielded } from './built-ins.ts';
import { isSystemError } from './errors.ts';
import { isSteps, type Steps } from './steps.ts';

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
      if (isSystemError(error)) Error.captureStackTrace(error, isSteps);
      later(() => done(error));
    }
  });
  advance();
}
