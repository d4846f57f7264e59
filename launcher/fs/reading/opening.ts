import { unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { isWindows } from '../../base/paths.ts';
import type { Opening } from '../../node/files/calls.ts';
import { adaptFileHandles, whenHandleCloses } from '../../node/files/handles.ts';
import { mountOf, onDisk } from '../../tree/mounts.ts';
import type { TreeNode } from '../../tree/tree.ts';
import { realDescriptor } from '../../unpack/system-files.ts';
import { forget, openFiles, openOnDisk, PLACEHOLDER } from '../open-files.ts';
import { OpenFile } from './open-file.ts';

let placeholder: string | undefined;

/** A file that is on disk is opened there, so that its descriptor also serves addons and children. */
function backingOf(node: TreeNode): [path: string, table: Map<number, OpenFile>] {
  const file = node.kind === 'file' && mountOf(node).unpacked.get(node);
  const isWhole = file && onDisk(() => fs.statSync(file, { throwIfNoEntry: false }))?.size === node.member.size;
  // A bare chroot has no null device. A folder refuses writes as well.
  placeholder ??= isWindows || fs.existsSync(PLACEHOLDER) ? PLACEHOLDER : '/';
  return isWhole ? [file, openOnDisk] : [placeholder, openFiles];
}

export function openingOf(node: TreeNode): Opening {
  const [backing, table] = backingOf(node);
  const file = new OpenFile(node);
  return { path: backing, onOpen: (fd, owner) => (owner ? enterHandle(owner, fd, file, table) : table.set(fd, file)) };
}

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
function enterHandle(handle: object, fd: number, file: OpenFile, table: Map<number, OpenFile>): void {
  if (!isAdapted) adaptFileHandles((each) => openFiles.get(each) !== undefined, beforeTransfer);
  isAdapted = true;
  forget(fd);
  file.isClosed = closedTest(fd, file, table);
  table.set(fd, file);
  whenHandleCloses(handle, () => forget(fd));
}
