import { binding, type Internal } from './internals.ts';

/** An operation in steps. Its asynchronous forms give way to the event loop at each `yield`. */
export type Steps<T> = Generator<void, T>;

// Kept from launch, so that an app's fake timers do not stall file access.
const later = setImmediate;

const isSteps = (value: Internal): value is Steps<unknown> => value?.[Symbol.toStringTag] === 'Generator';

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

let files: Internal;

/**
 * Runs an operation in the form that a call to the binding asks for. Among its arguments is a request object for the
 * callback form, a symbol for the promise form, and neither for the synchronous one.
 */
export function complete(args: Internal[], operation: () => unknown): unknown {
  files ??= binding('fs');
  for (let i = args.length - 1; i >= 0; i--) {
    const request = args[i];
    if (request === files.kUsePromises) {
      return new Promise((resolve, reject) => {
        finishLater(operation, (error, value) => (error ? reject(error) : resolve(value)));
      });
    }
    if (request instanceof files.FSReqCallback) {
      return finishLater(operation, (error, value) =>
        value === undefined ? request.oncomplete(error) : request.oncomplete(error, value),
      );
    }
  }
  return finishNow(operation());
}

/** A name in the encoding that the caller asked for. */
export function encodeName(name: string, encoding: string | null | undefined): string | Buffer {
  if (!encoding || encoding === 'utf8') return name;
  return encoding === 'buffer' ? Buffer.from(name) : Buffer.from(name).toString(encoding as BufferEncoding);
}
