import { unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { adaptFileHandles, whenHandleCloses } from '../../node/files/handles.ts';
import { realDescriptor } from '../../unpack/system-files.ts';
import { forget, openFiles } from '../open-files.ts';
import type { OpenFile } from './open-file.ts';

/** Reaches the real descriptor only while no packed file is entered under its number. */
function identityOf(fd: number): string | undefined {
  const stats = unless(['EBADF', 'EINVAL'], () => fs.fstatSync(fd));
  return stats && `${stats.dev}:${stats.ino}`;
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

/** A handle that moves to another thread takes a real copy along. */
function beforeTransfer(fd: number): number | undefined {
  const file = openFiles.get(fd);
  const real = file && realDescriptor(file);
  forget(fd);
  return real;
}

let isAdapted = false;

/**
 * Enters the file in `table` for as long as the handle is open. A collected handle is told by what its number has come
 * to mean: a WeakRef or a FinalizationRegistry would keep it alive until the next full collection.
 */
export function enterHandle(handle: object, fd: number, file: OpenFile, table: Map<number, OpenFile>): void {
  if (!isAdapted) adaptFileHandles((each) => openFiles.get(each) !== undefined, beforeTransfer);
  isAdapted = true;
  forget(fd);
  file.isClosed = closedTest(fd, file, table);
  table.set(fd, file);
  whenHandleCloses(handle, () => forget(fd));
}
