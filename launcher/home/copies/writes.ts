// The rules for writing in a home. Each makes the disk hold what a call will touch, and then leaves the call to Node,
// so that its results and its errors are the system's own.
import path from 'node:path';
import { codeOf, isOneOf, READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { pathText } from '../../base/paths.ts';
import { readOnlyError } from '../../fs/errors.ts';
import type { FileCall, Operation } from '../../node/files/calls.ts';
import { type Call, systemError } from '../../node/files/shapes.ts';
import { absolutePath, existsOnDisk, locate, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { folderOf, type Found, isNode, type LinkNode, type TreeNode } from '../../tree/tree.ts';
import { unpackPath } from '../../unpack/unpack.ts';
import { type Home, versionOf } from '../home.ts';
import { mergedEntries } from '../listings.ts';
import { NEIGHBOURS } from '../names.ts';
import { isNeighbour } from '../neighbours.ts';
import { copyOut, pathOnDisk } from './copies.ts';
import { carriedData } from './layout.ts';
import { claim } from './ledgers.ts';
import { noteRemoved } from './records.ts';

/** Who carries out the call: the system, the functions that serve the tree, or nobody, as nothing is left to do. */
export type Way = 'disk' | 'tree' | 'done';

const { O_CREAT, O_EXCL, O_TRUNC, O_NOFOLLOW = 0, W_OK } = fs.constants;

const MAX_LINKS = 40;

function linkTargetOf(file: string): string | undefined {
  if (!statOnDisk(file)?.isSymbolicLink()) return undefined;
  return onDisk(() => path.resolve(fs.realpathSync(path.dirname(file)), fs.readlinkSync(file)));
}

/** The kernel follows a link on disk, so what it points to has to be real. Returns the target to give it. */
function unpackTarget(written: string, link: string): string {
  const target = path.resolve(link, '..', written);
  const real = unpackPath(target, 'contents');
  return real === target ? written : real;
}

/** The part of a call that the rules look at, and may rewrite. */
type Target = Pick<FileCall, 'path' | 'dest' | 'flags'>;
type Prepare = (node: TreeNode) => Way | void;

const nameOf = (found: Found): string =>
  found.kind === 'miss' ? path.posix.join(found.at.path, ...found.rest) : found.path;

class Write {
  readonly home: Home;
  readonly target: Target;
  readonly call: Call;
  #links = 0;

  constructor(home: Home, target: Target, call: Call) {
    this.home = home;
    this.target = target;
    this.call = call;
  }

  /** What the archive has at one of the paths, and what to do about it. Sealed paths are the tree's to refuse. */
  at(which: 'path' | 'dest', followLast: boolean, prepare: Prepare, target: Partial<Target> = this.target): Way {
    const { home } = this;
    const text = home.spell(target[which]);
    if (!text) return locate(target[which], followLast) ? 'tree' : 'disk';
    const links: LinkNode[] = [];
    const found = home.trace(text, followLast, links);
    if (typeof found === 'object' && home.isSealed(found)) return 'tree';
    target[which] = home.route(target[which], followLast, true);
    const onwards = followLast && this.#links++ < MAX_LINKS ? linkTargetOf(pathText(target[which])!) : undefined;
    if (onwards) {
      // The system follows a link on disk, and has to find there what the archive has.
      const way = this.at('path', true, prepare, { path: onwards });
      if (way === 'tree' && isNode(locate(onwards))) throw readOnlyError(this.call);
      return 'disk';
    }
    // Something is to take the place of a packed link that the app has removed.
    for (const link of links) if (home.isRemoved(link)) copyOut(home, folderOf(link));
    if (typeof found === 'string') return 'disk';
    this.#welcome(found);
    if (found.kind === 'miss') copyOut(home, found.at);
    else if (!home.isRemoved(found)) return prepare(found) ?? 'disk';
    else this.adopt(found);
    return 'disk';
  }

  /** A neighbour that the app writes to, such as a log, is its own from then on. */
  #welcome(found: Found): void {
    const name = nameOf(found);
    if (name.includes('/') || !isNeighbour(this.home, name)) return;
    unless(['ENOENT'], () => onDisk(() => fs.unlinkSync(path.join(this.home.records, NEIGHBOURS, name))));
  }

  /** The data that a link of boot-pack's stands for, at a path that a call would replace or remove. */
  carried(which: 'path' | 'dest'): string | undefined {
    const text = this.home.spell(this.target[which]);
    const found = text && this.home.trace(text, false);
    return typeof found === 'object' ? carriedData(this.home, nameOf(found)) : undefined;
  }

  copy = (node: TreeNode): void => copyOut(this.home, node, true);

  /** Makes a packed node the app's own, which no release replaces. */
  adopt = (node: TreeNode): void => {
    this.copy(node);
    claim(this.home, node.path);
  };

  /** A node and all that is packed below it, parents first. Code cannot go, so nor can its folder. */
  removable(node: TreeNode): TreeNode[] {
    const nodes = [node];
    for (const below of node.kind === 'directory' ? this.home.mount.walk(node) : []) {
      if (this.home.isFixed(below)) throw readOnlyError(this.call);
      nodes.push(below);
    }
    return nodes;
  }

  remove(node: TreeNode): Way {
    const nodes = this.removable(node);
    const isOnDisk = statOnDisk(absolutePath(node)) !== undefined;
    if (!isOnDisk && this.home.answerFor(node) !== node) return 'disk';
    for (const each of nodes.reverse()) noteRemoved(this.home, each.path, versionOf(each));
    return isOnDisk ? 'disk' : 'done';
  }

  open(): Way {
    const { flags } = this.target;
    return this.at('path', !(flags & (O_NOFOLLOW | O_EXCL)), (node) => {
      const startsAfresh = (flags & (O_CREAT | O_TRUNC | O_EXCL)) === (O_CREAT | O_TRUNC);
      this.copy(startsAfresh && node.kind === 'file' && !node.member.executable ? folderOf(node) : node);
      if (node.kind === 'file') claim(this.home, node.path);
    });
  }
}

const both = (first: Way, second: () => Way): Way => (first === 'disk' ? second() : first);
const change = (followLast: boolean) => (write: Write) => write.at('path', followLast, write.copy);
const open = (write: Write): Way => write.open();
const makeTemporary = (write: Write): Way => write.at('path', false, write.copy);

function makeFolder(write: Write): Way {
  const { home, target } = write;
  const given = pathText(target.path)!;
  // A packed folder is there already, even in a read-only home. It is made all the same, for native code.
  const way = write.at('path', false, (node) => (succeeds(READ_ONLY, () => write.copy(node)) ? 'disk' : 'tree'));
  // The system looks at what a link there leads to.
  const linked = home.packedAt(given);
  if (way === 'disk' && isNode(linked) && !home.isSealed(linked)) unless(READ_ONLY, () => write.copy(linked));
  // The system makes the missing folders of a path, but not those that a link on the way leads to.
  if (way === 'disk' && pathText(target.path) !== given) target.path = pathOnDisk(home, given);
  return way;
}

function rename(write: Write): Way {
  const { home, target } = write;
  const copyAll = (node: TreeNode): void =>
    [node, ...(node.kind === 'directory' ? home.mount.walk(node, (folder) => !home.isFixed(folder)) : [])].forEach(
      write.adopt,
    );
  target.dest = write.carried('dest') ?? target.dest;
  const way = both(write.at('dest', false, copyAll), () =>
    write.at('path', false, (node) => {
      const nodes = write.removable(node);
      nodes.forEach(write.adopt);
      for (const each of nodes.reverse()) noteRemoved(home, each.path, versionOf(each));
    }),
  );
  const from = pathText(target.path)!;
  const written = way === 'disk' && statOnDisk(from)?.isSymbolicLink() && onDisk(() => fs.readlinkSync(from));
  if (written) unpackTarget(written, pathText(target.dest)!);
  return way;
}

const RULES: Partial<Record<Operation, (write: Write) => Way>> = {
  open,
  readText: open,
  writeText: open,
  chmod: change(true),
  chown: change(true),
  utime: change(true),
  lchown: change(false),
  lutime: change(false),
  mkdtemp: makeTemporary,
  mkstemp: makeTemporary,
  mkdir: makeFolder,
  unlink(write) {
    const data = write.carried('path');
    const way = write.at('path', false, (node) => (node.kind === 'directory' ? write.copy(node) : write.remove(node)));
    if (data && statOnDisk(data)?.isFile()) onDisk(() => fs.unlinkSync(data));
    return way;
  },
  rm: (write) => write.at('path', false, (node) => write.remove(node)),
  rmdir: (write) =>
    write.at('path', false, (node) => {
      if (node.kind !== 'directory' || statOnDisk(absolutePath(node))?.isDirectory() === false) return write.copy(node);
      if (mergedEntries(write.home, node).length > 0) throw systemError('ENOTEMPTY', write.call);
      return write.remove(node);
    }),
  rename,
  link: (write) => both(write.at('dest', false, write.copy), () => write.at('path', false, write.adopt)),
  symlink(write) {
    const [way, { target }] = [write.at('dest', false, write.copy), write];
    if (way === 'disk') {
      target.path = unpackTarget(Buffer.from(target.path as string).toString(), pathText(target.dest)!);
    }
    return way;
  },
  copyfile(write) {
    const { home, target } = write;
    const way = write.at('dest', !(target.flags & fs.constants.COPYFILE_EXCL), write.adopt);
    target.path = home.route(target.path, true);
    return locate(target.path) ? 'tree' : way;
  },
  access({ home, target }) {
    const node = home.locate(home.spell(target.path)!, true);
    if (!isNode(node) || home.isFixed(node)) return 'tree';
    let nearest = node;
    while (nearest.parent && !existsOnDisk(absolutePath(nearest))) nearest = nearest.parent;
    onDisk(() => fs.accessSync(absolutePath(nearest), W_OK));
    target.flags &= ~W_OK;
    return 'tree';
  },
};

/** Readies the disk for a call, and may rewrite its paths. A failure is reported as that call's. */
export function prepareWrite(home: Home, operation: Operation, target: Target, call: Call): Way {
  try {
    return RULES[operation]!(new Write(home, target, call));
  } catch (error) {
    const failure = error as NodeJS.ErrnoException;
    if (!failure.syscall || (failure.syscall === call.syscall && failure.path === pathText(call.path))) throw error;
    const hint = `the home ${home.root} is read-only: set BOOTPACK_HOME to a folder that this user can write to`;
    throw systemError(codeOf(error)!, call, isOneOf(error, READ_ONLY) ? hint : undefined);
  }
}

/** The path at which to bind a Unix socket. Where its folder cannot be made, binding says so. */
export function prepareSocket(home: Home, socket: string): string {
  const target = { path: socket, dest: undefined, flags: 0 };
  unless(READ_ONLY, () => prepareWrite(home, 'mkdtemp', target, { syscall: 'bind', path: socket }));
  return target.path;
}
