import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { binding, type Internal, whenLoaded, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { absolutePath, locate, type Mount, mountBelow, mounts, pathText } from '../tree/mounts.ts';
import type { DirectoryNode, Miss, TreeNode } from '../tree/tree.ts';
import { complete, encodeName } from '../node/call-forms.ts';
import { type Call, existing, readOnlyError, systemError } from './errors.ts';
import { DIRENT_TYPES, modeOf, statValues } from './stats.ts';

type Found = TreeNode | Miss;
/** Gets what the path names, then the binding's own arguments, path first. */
type Operation = (found: Found, ...args: Internal[]) => unknown;

export function existingFolder(found: Found, call: Call): DirectoryNode {
  const node = existing(found, call);
  if (node.kind !== 'directory') throw systemError('ENOTDIR', call);
  return node;
}

/** Node majors differ on whether `throwIfNoEntry` covers a path below a file, so this one is asked. */
const isQuietBelowFile = (syscall: string): boolean =>
  attempt(() => binding('fs')[syscall](`${process.execPath}/x`, false, undefined, false) ?? true) === true;

const stat =
  (syscall: string): Operation =>
  (found, path, bigint, _request, throwIfNoEntry) => {
    const code = throwIfNoEntry === false && found.kind === 'miss' && found.code;
    if (code === 'ENOENT' || (code === 'ENOTDIR' && isQuietBelowFile(syscall))) return undefined;
    return statValues(existing(found, { syscall, path }), bigint);
  };

/** The binding's functions that read through a path. */
const READS: Record<string, Operation> = {
  stat: stat('stat'),
  lstat: stat('lstat'),
  existsSync: (found) => found.kind !== 'miss',
  access(found, path, mode) {
    const call = { syscall: 'access', path };
    const node = existing(found, call);
    if (mode & fs.constants.W_OK) throw readOnlyError(call);
    if (mode & fs.constants.X_OK && !(modeOf(node) & 0o100)) throw systemError('EACCES', call);
  },
  readlink(found, path, encoding) {
    const call = { syscall: 'readlink', path };
    const node = existing(found, call);
    if (node.kind !== 'link') throw systemError('EINVAL', call);
    return encodeName(node.target, encoding);
  },
  realpath: (found, path, encoding) =>
    encodeName(absolutePath(existing(found, { syscall: 'realpath', path })), encoding),
  readdir(found, path, encoding, withTypes) {
    const folder = existingFolder(found, { syscall: 'scandir', path });
    const entries = folder.tree.list(folder);
    const names = entries.map(([name]) => encodeName(name, encoding));
    return withTypes ? [names, entries.map(([, node]) => DIRENT_TYPES[node.kind])] : names;
  },
  readdirRecursive: (_found, path, encoding, withTypes) =>
    part('directories').readRecursively(path, encoding, withTypes),
  statfs: (found, path, bigint) =>
    binding('fs')
      .statfs(existing(found, { syscall: 'statfs', path }).tree.archive.file, bigint)
      .slice(),
};

/** The binding's functions that change something at their first argument. */
// prettier-ignore
const WRITES = [
  'chmod', 'chown', 'lchown', 'lutimes', 'mkdir', 'mkdtemp', 'mkstemp', 'rmdir', 'rmSync', 'unlink', 'utimes',
  'writeFileUtf8',
];
/** Those that take two paths, either of which may be packed. */
const TRANSFERS = ['copyFile', 'cpSyncCheckPaths', 'cpSyncCopyDir', 'cpSyncOverrideFile', 'link', 'rename', 'symlink'];
const KEEP_LINKS = ['lstat', 'readlink', 'lchown', 'lutimes', 'mkdir', 'rmdir', 'rmSync', 'unlink'];

/** Node checks a mode inside the binding, so a bad one is passed on for Node to reject. */
const isValidMode = (mode: unknown): boolean => mode == null || (typeof mode === 'number' && mode > -1 && mode < 8);

const isCopyOfPacked = ([source, dest]: unknown[]): boolean =>
  [source, dest].some((file) => locate(file, false) || mounts[0]?.home?.packedAt(file));

function serve(owner: Internal, name: string, operation: Operation): void {
  const followLast = !KEEP_LINKS.includes(name);
  wrap(owner, name, (native) => (...args) => {
    const found = locate(args[0], followLast);
    if (!found || (name === 'access' && !isValidMode(args[1]))) return native.apply(owner, args);
    return complete(args, () => operation(found, ...args));
  });
}

/** The folders above a mount need not be on disk. Code that walks up from a packed file still has to get through. */
function serveFoldersAboveMounts(files: Internal): void {
  const exists = files.existsSync;
  for (const name of ['stat', 'lstat', 'existsSync', 'access', 'readlink', 'realpath', 'readdir']) {
    wrap(files, name, (native) => (...args) => {
      const mount = mountBelow(args[0]);
      // The folder that holds the mount is never listed from disk, where it has the cache's own files.
      const isReal = !mount || (exists.call(files, args[0]) && (name !== 'readdir' || args[0] !== mount.slot));
      if (isReal) return native.apply(files, args);
      return complete(args, () =>
        name === 'realpath'
          ? encodeName(pathText(args[0])!, args[1])
          : READS[name](folderAbove(mount, pathText(args[0])!), ...args),
      );
    });
  }
}

/** A folder whose one entry is the next on the way down to a mount. */
function folderAbove(mount: Mount, folder: string): DirectoryNode {
  const [next] = mount.store.slice(folder.length + 1).split(/[\\/]/);
  return { kind: 'directory', tree: mount, path: folder, parent: undefined, children: new Map([[next, mount.root]]) };
}

export function servePaths(): void {
  const files = binding('fs');
  serveFoldersAboveMounts(files);
  for (const name of Object.keys(READS)) serve(files, name, READS[name]);
  for (const name of WRITES) serve(files, name, (found, ...args) => part('writes').refuse(name, found, args));
  for (const name of TRANSFERS) {
    wrap(files, name, (native) => (...args) => {
      // The native cp would see only the disk's part of a folder in the home.
      const isPacked = name.startsWith('cp')
        ? isCopyOfPacked(args)
        : locate(args[0], name === 'copyFile') || locate(args[1], false);
      if (!isPacked || (name === 'copyFile' && !isValidMode(args[2]))) return native.apply(files, args);
      return part('copy').transfer(name, args, (source) => native.call(files, source, ...args.slice(1)));
    });
  }
  wrap(files, 'CpDirJob', (Native: Internal) => {
    return function (...args) {
      return isCopyOfPacked(args) ? part('copy').folderCopyJob(args) : new Native(...args);
    };
  });
  whenLoaded('internal/fs/dir', () => {
    for (const name of ['opendir', 'opendirSync']) {
      serve(binding('fs_dir'), name, (found, path) => part('directories').openFolder(found, path, name));
    }
  });
}
