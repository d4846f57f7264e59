import { bare } from '../../base/built-ins.ts';
import { attempt, isSystemError } from '../../base/errors.ts';
import { wrap, wrapPublic } from '../wrap.ts';
import { presentUncaught } from './uncaught.ts';

/** Not a listener, which the app could count or remove. */
export function atExit(action: () => void): void {
  wrap(process, 'emit', (emit) => {
    return function (...args) {
      if (args[0] === 'exit') action();
      return emit.apply(this, args);
    };
  });
  Object.defineProperty(process, 'emit', bare({ enumerable: false }));
}

const rethrown = new WeakSet<object>();

/** For an error of Node's that the launcher throws again. */
export const noteRethrow = (error: unknown): unknown => error instanceof Error && rethrown.add(error);

/** Gives a failure of the system the frames that it has on disk, where the launcher's would crowd out the app's. */
export function withoutFramesAbove(error: unknown, entry: (...args: never[]) => unknown): unknown {
  if (!isSystemError(error)) return error;
  Error.captureStackTrace(error, entry);
  rethrown.add(error);
  return error;
}

/** Keeps the launcher's own lines out of Node's report of an uncaught error. */
export function reportUncaughtAsNodeWould(): void {
  wrapPublic(process, '_fatalException', (handle) => (error, ...rest) => {
    const isHandled = handle.call(process, error, ...rest);
    // Nothing that goes wrong here may take the place of the app's own error.
    if (!isHandled && error instanceof Error) attempt(() => presentUncaught(error, rethrown.has(error)));
    return isHandled;
  });
}
