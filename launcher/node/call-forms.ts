import { finishLater, finishNow } from '../base/steps.ts';
import { binding } from './internals.ts';
import type { Internal } from './wrap.ts';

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
