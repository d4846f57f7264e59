// A FileHandle owns its descriptor, and native code closes it: on request, on transfer, and when it is collected.
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { type Internal, internal, wrap, wrapPublic } from './internals.ts';
import { part } from '../base/parts.ts';
import { forget, openFiles } from '../fs/descriptors.ts';
import type { OpenFile } from '../fs/open-file.ts';

/** Reaches the real descriptor only while no packed file is entered under its number. */
function identityOf(fd: number): string | undefined {
  const stats = attempt(() => fs.fstatSync(fd));
  return stats && `${stats.dev}:${stats.ino}`;
}

/**
 * Enters the file in `table` for as long as the handle is open. A collected handle is told by what its number has come
 * to mean: a WeakRef or a FinalizationRegistry would keep it alive until the next full collection.
 */
export function enterHandle(handle: Internal, file: OpenFile, table: Map<number, OpenFile>): void {
  const { fd } = handle;
  forget(fd);
  file.isClosed = closedTest(fd, file, table);
  table.set(fd, file);
  let isOpen = true;
  for (const method of ['close', 'closeSync']) {
    wrap(handle, method, (close) => () => {
      if (isOpen) forget(fd);
      isOpen = false;
      return close.call(handle);
    });
  }
}

/** A function of its own, since a closure that was made beside the handle would keep it alive. */
function closedTest(fd: number, file: OpenFile, table: Map<number, OpenFile>): () => boolean {
  const identity = identityOf(fd);
  return () => {
    table.delete(fd);
    const isClosed = identityOf(fd) !== identity;
    table.set(fd, file);
    return isClosed;
  };
}

const { prototype } = internal('internal/fs/promises').FileHandle;
wrap(prototype, internal('internal/worker/js_transferable').kTransferList, (list) => {
  return function () {
    if (openFiles.get(this.fd)) part('native').makeHandleReal(this);
    forget(this.fd);
    return list.call(this);
  };
});
wrapPublic(prototype, 'readableWebStream', (stream) => {
  return function (options) {
    // Node 20 reads the descriptor natively unless it is asked for a byte stream.
    return stream.call(this, openFiles.get(this.fd) ? { type: 'bytes', ...options } : options);
  };
});
