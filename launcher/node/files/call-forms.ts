import { finishNow } from '../../base/steps.ts';
import { binding } from '../internals.ts';
import type { Internal } from '../wrap.ts';
import { completeLater } from './requests.ts';

let files: Internal;
let access: Internal;

/** Has to come before the binding is wrapped. */
export function keepNativeCalls(): void {
  access ??= (files = binding('fs')).access;
}

/**
 * Runs an operation in the form that a call to the binding asks for. Among its arguments is a request object for the
 * callback form, a symbol for the promise form, and neither for the synchronous one.
 */
export function complete(args: Internal[], operation: () => unknown): unknown {
  for (let i = args.length - 1; i >= 0; i--) {
    const form = args[i];
    if (form === files.kUsePromises || form instanceof files.FSReqCallback) {
      return completeLater(operation, form, access);
    }
  }
  return finishNow(operation());
}
