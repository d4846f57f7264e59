import { wrap } from './internals.ts';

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
