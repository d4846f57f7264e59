import { fs } from '../node/fs.ts';
import { binding, freshCopy, type Internal, internal, isLoaded, wrap } from '../node/internals.ts';
import { part } from '../parts.ts';
import { locateToRead } from '../tree/lookups.ts';
import { locate, mountOf } from '../tree/mounts.ts';
import type { Miss, TreeNode } from '../tree/tree.ts';
import { complete, finishNow } from './calls.ts';
import { existing, readOnlyError, systemError } from './errors.ts';
import { OpenFile, readText } from './open-file.ts';
import { statValues } from './stats.ts';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_DIRECTORY = 0, O_NOFOLLOW = 0 } = fs.constants;

// A packed file's descriptor is a real one, on the null device: its number is unique, and writes to it fail.
const PLACEHOLDER = process.platform === 'win32' ? '\\\\.\\nul' : '/dev/null';

export const openFiles = new Map<number, OpenFile>();
// Were a FileHandle collected, Node would close its descriptor unseen, and the next file to get the number would be
// taken for a packed one.
const handles = new Set<object>();

export const locateToOpen = (path: unknown, flags: number): TreeNode | Miss | undefined =>
  flags & O_NOFOLLOW ? locate(path, false) : locateToRead(path);

export function nodeToOpen(found: TreeNode | Miss, path: unknown, flags: number): TreeNode {
  if (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) part('writes').checkOpen(found, path, flags);
  const call = { syscall: 'open', path };
  const node = existing(found, call);
  if (flags & O_DIRECTORY && node.kind !== 'directory') throw systemError('ENOTDIR', call);
  if (node.kind === 'link') throw systemError('ELOOP', call);
  return node;
}

/** A file that is on disk is opened there, so that its descriptor also serves addons and children. */
const isReadFromDisk = (found: TreeNode | Miss, flags: number): boolean =>
  flags === O_RDONLY && found.kind === 'file' && mountOf(found).unpacked.has(found);

const bytesOf = (view: ArrayBufferView, offset = 0, length = view.byteLength): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset + offset, length);

const refuseChange = (syscall: string) => (): never => {
  throw readOnlyError({ syscall });
};

/** The binding's functions that take a descriptor first. Writes and truncation fail on the placeholder itself. */
const OPERATIONS: Record<string, (file: OpenFile, ...args: Internal[]) => unknown> = {
  read: (file, buffer, offset, length, position) => file.read([bytesOf(buffer, offset, length)], position),
  readBuffers: (file, buffers: ArrayBufferView[], position) =>
    file.read(
      buffers.map((view) => bytesOf(view)),
      position,
    ),
  readFileUtf8: (file) => finishNow(file.readRest()).toString(),
  fstat: (file, bigint) => statValues(file.node, bigint),
  fsync: () => undefined,
  fdatasync: () => undefined,
  fchmod: refuseChange('fchmod'),
  fchown: refuseChange('fchown'),
  futimes: refuseChange('futime'),
};

function adoptHandle(handle: Internal, node: TreeNode): object {
  const { fd } = handle;
  openFiles.set(fd, new OpenFile(node));
  handles.add(handle);
  for (const method of ['close', 'closeSync']) {
    wrap(handle, method, (close) => () => {
      if (handles.delete(handle)) openFiles.delete(fd);
      return close.call(handle);
    });
  }
  return handle;
}

function serveOpening(files: Internal): void {
  wrap(files, 'open', (native) => (...args) => {
    const [path, flags] = args;
    const found = locateToOpen(path, flags);
    if (!found || isReadFromDisk(found, flags)) return native.apply(files, args);
    return complete(args, () => {
      const file = new OpenFile(nodeToOpen(found, path, flags));
      const fd = native.call(files, PLACEHOLDER, O_RDONLY, 0);
      openFiles.set(fd, file);
      return fd;
    });
  });
  wrap(files, 'openFileHandle', (native) => (...args) => {
    const [path, flags] = args;
    const found = locateToOpen(path, flags);
    if (!found || isReadFromDisk(found, flags)) return native.apply(files, args);
    return (async () => {
      const node = await complete(args, () => nodeToOpen(found, path, flags));
      return adoptHandle(await native.call(files, PLACEHOLDER, O_RDONLY, 0, files.kUsePromises), node as TreeNode);
    })();
  });
  wrap(files, 'readFileUtf8', (native) => (path, flags) => {
    const found = locateToOpen(path, flags);
    if (!found) return native.call(files, path, flags);
    const node = nodeToOpen(found, path, flags);
    if (node.kind !== 'file') throw systemError('EISDIR', { syscall: 'read' });
    return readText(node);
  });
  wrap(files, 'close', (native) => (...args) => {
    if (!openFiles.delete(args[0])) return native.apply(files, args);
    // Closing the null device cannot block, so it need not wait for a thread.
    return complete(args, () => native.call(files, args[0]));
  });
}

export function serveDescriptors(): void {
  const files = binding('fs');
  serveOpening(files);
  for (const [name, operation] of Object.entries(OPERATIONS)) {
    wrap(files, name, (native) => (...args) => {
      const file = openFiles.get(args[0]);
      return file ? complete(args, () => operation(file, ...args.slice(1))) : native.apply(files, args);
    });
  }

  // fs.readFile's helper keeps the `read` and `close` that it saw when it was loaded.
  const helper = 'internal/fs/read/context';
  if (isLoaded(helper)) {
    const { read, close } = freshCopy(helper).prototype;
    Object.assign(internal(helper).prototype, { read, close });
  }
}
