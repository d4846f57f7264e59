import { fs } from '../../base/fs.ts';
import { isWindows, pathText } from '../../base/paths.ts';
import type { Answer, FileCall } from '../../node/files/calls.ts';
import { type Entry, entryTypeOf, type FileStatus, keepsLastSlash, systemError } from '../../node/files/shapes.ts';
import { absolutePath, type Mount, onDisk } from '../../tree/mounts.ts';
import type { DirectoryNode, Found } from '../../tree/tree.ts';
import { existing, readOnlyError } from '../errors.ts';
import { inListingOrder, modeOf, statusOf } from './stats.ts';

export type Read = 'stat' | 'lstat' | 'exists' | 'access' | 'readlink' | 'realpath' | 'scandir' | 'opendir';

function stat(found: Found, call: FileCall): FileStatus | undefined {
  return found.kind === 'miss' && call.passesOver(found.code) ? undefined : statusOf(existing(found, call.shown));
}

function list(found: Found, { shown }: FileCall): Entry[] {
  const folder = existing(found, shown);
  if (folder.kind !== 'directory') throw systemError(keepsLastSlash(shown) ? 'ENOENT' : 'ENOTDIR', shown);
  return inListingOrder(folder.tree.list(folder).map(([name, node]) => [name, entryTypeOf(node.kind)]));
}

const READS: { [O in Read]: (found: Found, call: FileCall) => Answer<O> } = {
  stat,
  lstat: stat,
  exists: (found) => found.kind !== 'miss',
  access(found, { shown, flags }) {
    const node = existing(found, shown);
    if (flags & fs.constants.W_OK) throw readOnlyError(shown);
    if (flags & fs.constants.X_OK && !isWindows && !(modeOf(node) & 0o100)) throw systemError('EACCES', shown);
  },
  readlink(found, { shown }) {
    const node = existing(found, shown);
    if (node.kind !== 'link') throw systemError('EINVAL', shown);
    return isWindows ? node.target.replaceAll('/', '\\') : node.target;
  },
  realpath: (found, { shown }) => absolutePath(existing(found, shown)),
  scandir: list,
  opendir: list,
};

/** A folder whose one entry is the next on the way down to a mount. */
function folderAbove(mount: Mount, folder: string): DirectoryNode {
  const [next] = mount.store.slice(folder.length + 1).split(/[\\/]/);
  return { kind: 'directory', tree: mount, path: folder, parent: undefined, children: new Map([[next, mount.root]]) };
}

/** The folders above a mount need not be on disk. Code that walks up from a packed file still has to get through. */
export function readAbove(mount: Mount, call: FileCall<Read>): unknown {
  const folder = pathText(call.path)!;
  // The folder that holds the mount is never listed from disk, where it has the cache's own files.
  const isReal = (call.operation !== 'scandir' || folder !== mount.slot) && onDisk(() => fs.existsSync(folder));
  if (isReal) return call.proceed();
  return call.answer(() =>
    call.operation === 'realpath' ? folder : READS[call.operation](folderAbove(mount, folder), call),
  );
}

export const read = (found: Found, call: FileCall<Read>): unknown =>
  call.answer(() => READS[call.operation](found, call));

/** A packed path lies on the file system of its archive. */
export function readFileSystem(found: Found | undefined, call: FileCall<'statfs'>): unknown {
  if (found?.kind === 'miss') return call.answer(() => void existing(found, call.shown));
  if (found) call.path = found.tree.archive.file;
  return call.proceed();
}
