// An asynchronous call on a packed file ends through a real request that does nothing. So it is timed as on disk, and
// async hooks and the list of active resources show what they would there.
import path from 'node:path';
import { shielded } from '../../base/built-ins.ts';
import { finishLater } from '../../base/later.ts';
import { binding } from '../internals.ts';
import type { Internal } from '../wrap.ts';

let underWay = 0;
const waiting: (() => void)[] = [];

/**
 * Waking a thread of the pool costs more than the rest of a call. So requests that are made while others are under way
 * go out together once those are back. A promise's request cannot wait, as it exists only once it is sent.
 */
const sendWaiting = shielded((): void => {
  for (const send of waiting.splice(0)) {
    underWay++;
    send();
  }
});

/** `form` is the caller's request, or the symbol that asks for a promise. `access` is the binding's own. */
export function completeLater(operation: () => unknown, form: Internal, access: Internal): unknown {
  const files = binding('fs');
  const idle = (request: unknown): Internal => access.call(files, path.sep, 0, request);
  if (form === files.kUsePromises) {
    return new Promise((resolve, reject) =>
      finishLater(
        operation,
        (next) => idle(form).then(next, next),
        (error, value) => (error ? reject(error) : resolve(value)),
      ),
    );
  }
  const { oncomplete } = form;
  const later = (next: () => void): void => {
    // A request serves once.
    const request = form.oncomplete === oncomplete ? form : new files.FSReqCallback();
    request.oncomplete = () => {
      if (--underWay === 0) sendWaiting();
      next();
    };
    waiting.push(() => idle(request));
    if (underWay === 0) sendWaiting();
  };
  const done = (error: unknown, value: unknown): void =>
    Reflect.apply(oncomplete, form, value === undefined ? [error] : [error, value]);
  return finishLater(operation, later, done);
}

/** Ends a call that promises a FileHandle. `open` makes one on the real file behind the packed one, and is its request. */
export function completeWithHandle(
  work: () => Internal,
  open: (file: string) => Internal,
  fail: (thrower: () => never) => unknown,
): unknown {
  try {
    const { path: file, onOpen } = work();
    return open(file).then(shielded((handle: Internal) => (onOpen(handle.fd, handle), handle)));
  } catch (error) {
    return fail(() => {
      throw error;
    });
  }
}
