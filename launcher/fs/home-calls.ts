// Lies around the functions that serve the tree, and readies the disk for whatever a call in the home needs of it.
import { complete } from '../node/call-forms.ts';
import { isWriting } from './descriptors.ts';
import { fs } from '../base/fs.ts';
import { binding, type Internal, whenLoaded, wrap } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled } from '../tree/tree.ts';
import type { Home } from '../home/home.ts';

const { O_NOFOLLOW = 0, W_OK } = fs.constants;

// prettier-ignore
const READS = [
  'access', 'copyFile', 'existsSync', 'lstat', 'open', 'openFileHandle', 'readFileUtf8', 'readdir', 'readdirRecursive',
  'readlink', 'realpath', 'stat', 'statfs',
];
// prettier-ignore
const WRITES = [
  'access', 'chmod', 'chown', 'copyFile', 'lchown', 'link', 'lutimes', 'mkdir', 'mkdtemp', 'mkstemp', 'open',
  'openFileHandle', 'readFileUtf8', 'rename', 'rmSync', 'rmdir', 'symlink', 'unlink', 'utimes', 'writeFileUtf8',
];
const OPENS = ['open', 'openFileHandle', 'readFileUtf8'];
const TAKES_TWO = ['copyFile', 'link', 'rename', 'symlink'];

function serveWrite(home: Home, files: Internal, name: string): void {
  const [isOpen, takesTwo] = [OPENS.includes(name), TAKES_TWO.includes(name)];
  wrap(files, name, (next) => (...args) => {
    const changes = isOpen ? isWriting(args[1]) : name !== 'access' || args[1] & W_OK;
    if (!changes || !(home.spell(args[0]) || (takesTwo && home.spell(args[1])))) return next.apply(files, args);
    let way;
    try {
      way = part('homeWrites').prepareWrite(home, name, args);
    } catch (error) {
      return complete(args, () => {
        throw error;
      });
    }
    if (way === 'done') return complete(args, () => undefined);
    return way === 'disk' ? onDisk(() => next.apply(files, args)) : next.apply(files, args);
  });
}

function serveRead(home: Home, owner: Internal, name: string): void {
  const [isOpen, keepsLink] = [OPENS.includes(name), name === 'lstat' || name === 'readlink'];
  wrap(owner, name, (next) => (...args) => {
    args[0] = home.route(args[0], !keepsLink && !(isOpen && args[1] & O_NOFOLLOW));
    return next.apply(owner, args);
  });
}

/** The packed folder whose listing is to be merged with the disk's. */
function mergedFolder(home: Home, file: unknown): DirectoryNode | undefined {
  const found = home.packedAt(file);
  return found?.kind === 'directory' && !isInstalled(found) && !home.isRemoved(found) ? found : undefined;
}

function serveListing(home: Home, owner: Internal, name: string): void {
  wrap(owner, name, (next) => (...args) => {
    const folder = mergedFolder(home, args[0]);
    return folder ? complete(args, () => part('homeListings').list(home, folder, name, args)) : next.apply(owner, args);
  });
}

export function serveHome(home: Home): void {
  const files = binding('fs');
  for (const name of READS) serveRead(home, files, name);
  for (const name of WRITES) serveWrite(home, files, name);
  for (const name of ['readdir', 'readdirRecursive']) serveListing(home, files, name);
  wrap(files, 'internalModuleStat', (next) => (...args) => {
    args.push(home.route(args.pop(), true));
    return next.apply(files, args);
  });
  whenLoaded('internal/fs/dir', () => {
    for (const name of ['opendir', 'opendirSync']) {
      serveRead(home, binding('fs_dir'), name);
      serveListing(home, binding('fs_dir'), name);
    }
  });
  whenLoaded('net', () =>
    wrap(binding('pipe_wrap').Pipe.prototype, 'bind', (bind) => {
      return function (socket, ...rest) {
        return bind.call(this, home.spell(socket) ? part('homeWrites').prepareSocket(home, socket) : socket, ...rest);
      };
    }),
  );
}
