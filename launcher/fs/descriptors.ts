import { fs } from '../base/fs.ts';
import { binding, freshCopy, type Internal, internal, isLoaded, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { locateToRead } from '../tree/lookups.ts';
import { locate, mountOf, onDisk } from '../tree/mounts.ts';
import type { Miss, TreeNode } from '../tree/tree.ts';
import { complete, finishNow } from '../node/call-forms.ts';
import { existing, readOnlyError, systemError } from './errors.ts';
import { OpenFile, readText } from './open-file.ts';
import { keepsMode, statValues } from './stats.ts';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_DIRECTORY = 0, O_NOFOLLOW = 0 } = fs.constants;

// A packed file's descriptor is a real one, on the null device: its number is unique, and writes to it fail.
const PLACEHOLDER = process.platform === 'win32' ? '\\\\.\\nul' : '/dev/null';

/** When Node collects a FileHandle it closes the descriptor unseen, and the next file may get the same number. */
class OpenFiles extends Map<number, OpenFile> {
  override get(fd: number): OpenFile | undefined {
    const file = super.get(fd);
    return file?.isClosed?.() ? void this.delete(fd) : file;
  }
}

export const openFiles = new OpenFiles();
/** Packed files that were opened on disk. Node reads them itself. */
const openOnDisk = new OpenFiles();

export const isWriting = (flags: number): boolean => (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;

export function locateToOpen(path: unknown, flags: number): TreeNode | Miss | undefined {
  // The app's own descriptor on the null device would pass for that of a collected FileHandle with the same number.
  if (path === PLACEHOLDER) for (const fd of [...openFiles.keys()]) openFiles.get(fd);
  return locate(path, !(flags & O_NOFOLLOW));
}

export function nodeToOpen(found: TreeNode | Miss, path: unknown, flags: number): TreeNode {
  if (isWriting(flags)) part('writes').checkOpen(found, path, flags);
  const call = { syscall: 'open', path };
  const node = existing(found, call);
  if (flags & O_DIRECTORY && node.kind !== 'directory') throw systemError('ENOTDIR', call);
  if (node.kind === 'link') throw systemError('ELOOP', call);
  return node;
}

const bytesOf = (view: ArrayBufferView, offset = 0, length = view.byteLength): Uint8Array =>
  new Uint8Array(view.buffer, view.byteOffset + offset, length);

const refuseChange = (syscall: string) => (): never => {
  throw readOnlyError({ syscall });
};

type Operation = (file: OpenFile, ...args: Internal[]) => unknown;

/** The binding's functions that take a descriptor first. Writes and truncation fail on the descriptor itself. */
const READS: Record<string, Operation> = {
  read: (file, buffer, offset, length, position) => file.read([bytesOf(buffer, offset, length)], position),
  readBuffers: (file, buffers: ArrayBufferView[], position) =>
    file.read(
      buffers.map((view) => bytesOf(view)),
      position,
    ),
  readFileUtf8: (file) => finishNow(file.readRest()).toString(),
};
const METADATA: Record<string, Operation> = {
  fstat: (file, bigint) => statValues(file.node, bigint),
  fsync: () => undefined,
  fdatasync: () => undefined,
  fchmod: (file, mode) => (keepsMode(file.node, mode) ? undefined : refuseChange('fchmod')()),
  fchown: refuseChange('fchown'),
  futimes: refuseChange('futime'),
};

export const forget = (fd: number): boolean => openFiles.delete(fd) || openOnDisk.delete(fd);

/** A file that is on disk is opened there, so that its descriptor also serves addons and children. */
function backingOf(node: TreeNode): [path: string, table: Map<number, OpenFile>] {
  const file = node.kind === 'file' && mountOf(node).unpacked.get(node);
  const isWhole = file && onDisk(() => fs.statSync(file, { throwIfNoEntry: false }))?.size === node.member.size;
  return isWhole ? [file, openOnDisk] : [PLACEHOLDER, openFiles];
}

function serveOpening(files: Internal): void {
  wrap(files, 'open', (native) => (...args) => {
    const [path, flags] = args;
    const found = locateToOpen(path, flags);
    if (!found) return native.apply(files, args);
    return complete(args, () => {
      const node = nodeToOpen(found, path, flags);
      const [backing, table] = backingOf(node);
      const fd = native.call(files, backing, O_RDONLY, 0);
      table.set(fd, new OpenFile(node));
      return fd;
    });
  });
  wrap(files, 'openFileHandle', (native) => (...args) => {
    const [path, flags] = args;
    const found = locateToOpen(path, flags);
    if (!found) return native.apply(files, args);
    return (async () => {
      const node = (await complete(args, () => nodeToOpen(found, path, flags))) as TreeNode;
      const [backing, table] = backingOf(node);
      const handle = await native.call(files, backing, O_RDONLY, 0, files.kUsePromises);
      part('fileHandles').enterHandle(handle, new OpenFile(node), table);
      return handle;
    })();
  });
  wrap(files, 'readFileUtf8', (native) => (path, flags) => {
    // Only a read of the whole may come from the start-up cache, which knows nothing of streams and real files.
    const found = flags === O_RDONLY ? locateToRead(path) : locateToOpen(path, flags);
    if (!found) return native.call(files, path, flags);
    const node = nodeToOpen(found, path, flags);
    if (node.kind !== 'file') throw systemError('EISDIR', { syscall: 'read' });
    return readText(node);
  });
  wrap(files, 'close', (native) => (...args) => {
    if (!forget(args[0])) return native.apply(files, args);
    // Closing what was only read does not block, so it need not wait for a thread.
    return complete(args, () => native.call(files, args[0]));
  });
}

export function serveDescriptors(): void {
  const files = binding('fs');
  serveOpening(files);
  for (const [name, operation] of Object.entries({ ...READS, ...METADATA })) {
    const isRead = Object.hasOwn(READS, name);
    wrap(files, name, (native) => (...args) => {
      const file = openFiles.get(args[0]) ?? (isRead ? undefined : openOnDisk.get(args[0]));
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
