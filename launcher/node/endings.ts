import { attempt } from '../base/errors.ts';
import { presentUncaught } from './uncaught.ts' with { loading: 'on demand' };
import { wrap, wrapPublic } from './wrap.ts';

/** Not a listener, which the app could count or remove. */
export function atExit(action: () => void): void {
  wrap(process, 'emit', (emit) => {
    return function (...args) {
      if (args[0] === 'exit') action();
      return emit.apply(this, args);
    };
  });
  Object.defineProperty(process, 'emit', { enumerable: false });
}

/** Keeps the launcher's own lines out of Node's report of an uncaught error. */
export function reportUncaughtAsNodeWould(): void {
  wrapPublic(process, '_fatalException', (handle) => (error, ...rest) => {
    const isHandled = handle.call(process, error, ...rest);
    if (!isHandled && error instanceof Error) attempt(() => presentUncaught(error));
    return isHandled;
  });
}
