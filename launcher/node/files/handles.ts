// A FileHandle owns its descriptor, and native code closes it: on request, on transfer, and when it is collected.
import { binding, internal } from '../internals.ts';
import { slotOf, wrap, wrapPublic } from '../wrap.ts';

export function whenHandleCloses(handle: object, onClose: () => void): void {
  let isOpen = true;
  for (const method of ['close', 'closeSync']) {
    wrap(handle, method, (close) => () => {
      if (isOpen) onClose();
      isOpen = false;
      return close.call(handle);
    });
  }
}

/** `beforeTransfer` is told of a descriptor that moves to another thread, and may give one to send in its place. */
export function adaptFileHandles(
  isServed: (fd: number) => boolean,
  beforeTransfer: (fd: number) => number | undefined,
): void {
  const { prototype } = internal('internal/fs/promises').FileHandle;
  wrap(prototype, internal('internal/worker/js_transferable').kTransferList, (list) => {
    return function () {
      const fd = beforeTransfer(this.fd);
      if (fd !== undefined) {
        const handle = slotOf(this, 'kHandle')!;
        void this[handle].close();
        this[handle] = new (binding('fs').FileHandle)(fd);
        this[slotOf(this, 'kFd')!] = fd;
      }
      return list.call(this);
    };
  });
  wrapPublic(prototype, 'readableWebStream', (stream) => {
    return function (options) {
      // Node 20 reads the descriptor natively unless it is asked for a byte stream.
      return stream.call(this, isServed(this.fd) ? { type: 'bytes', ...options } : options);
    };
  });
}
