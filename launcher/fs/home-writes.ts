// The rules for writing in a home. Each makes the disk hold what a call will touch, and then leaves the call to Node,
// so that its results and its errors are the system's own.
import path from 'node:path';
import { codeOf } from '../base/errors.ts';
import { type Call, readOnlyError, systemError } from './errors.ts';
import { modifiedSeconds } from './stats.ts';
import { fs } from '../base/fs.ts';
import type { Internal } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { absolutePath, locate, onDisk, pathText } from '../tree/mounts.ts';
import { isNode, type TreeNode } from '../tree/tree.ts';
import { copyOut, makeFolders, noteRemoved } from '../home/copies.ts';
import { isUntouchedCopy } from '../home/copy-marks.ts';
import { existsOnDisk, isReadOnlyFailure, READ_ONLY, statOnDisk, unless } from '../home/disk.ts';
import type { Home } from '../home/home.ts';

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
  const real = part('unpack').unpackPath(target, 'contents');
  return real === target ? written : real;
}

/** One call of the binding. Its paths are rewritten in place. */
class Write {
  readonly home: Home;
  readonly args: Internal[];
  readonly call: Call;
  #links = 0;

  constructor(home: Home, args: Internal[], call: Call) {
    this.home = home;
    this.args = args;
    this.call = call;
  }

  /** What the archive has at one of the arguments, and what to do about it. Sealed paths are the tree's to refuse. */
  at(index: number, followLast: boolean, prepare: (node: TreeNode) => Way | void): Way {
    const { home, args } = this;
    const text = home.spell(args[index]);
    if (!text) return locate(args[index], followLast) ? 'tree' : 'disk';
    const found = home.trace(text, followLast);
    if (typeof found === 'object' && home.isSealed(found)) return 'tree';
    args[index] = home.route(args[index], followLast, true);
    const target = followLast && this.#links++ < MAX_LINKS ? linkTargetOf(pathText(args[index])!) : undefined;
    if (target) {
      // The system follows a link on disk, and has to find there what the archive has.
      const spare = args.push(target) - 1;
      const way = this.at(spare, true, prepare);
      args.pop();
      if (way === 'tree' && isNode(locate(target))) throw readOnlyError(this.call);
      return 'disk';
    }
    if (typeof found === 'string') return 'disk';
    if (found.kind === 'miss') copyOut(home, found.at);
    else if (home.isRemoved(found)) copyOut(home, found.parent!);
    else return prepare(found) ?? 'disk';
    return 'disk';
  }

  copy = (node: TreeNode): void => copyOut(this.home, node);

  /** Makes a packed node the app's own file, with the time that it showed. */
  adopt = (node: TreeNode): void => {
    copyOut(this.home, node);
    const file = absolutePath(node);
    const stats = statOnDisk(file);
    if (stats && isUntouchedCopy(node.path, stats)) {
      onDisk(() => fs.utimesSync(file, modifiedSeconds(node), modifiedSeconds(node)));
    }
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
    // Should the system refuse, what is on disk has to go on answering.
    for (const each of nodes) if (each.kind === 'file' && existsOnDisk(absolutePath(each))) this.adopt(each);
    for (const each of nodes.reverse()) noteRemoved(this.home, each);
    return isOnDisk ? 'disk' : 'done';
  }

  open(index: number, flags: number): Way {
    return this.at(index, !(flags & (O_NOFOLLOW | O_EXCL)), (node) => {
      const startsAfresh = (flags & (O_CREAT | O_TRUNC | O_EXCL)) === (O_CREAT | O_TRUNC);
      if (startsAfresh && node.kind === 'file' && !node.member.executable) copyOut(this.home, node.parent!);
      else copyOut(this.home, node, true);
    });
  }
}

const both = (first: Way, second: () => Way): Way => (first === 'disk' ? second() : first);
const change = (followLast: boolean) => (write: Write) => write.at(0, followLast, write.adopt);
const open = (write: Write): Way => write.open(0, write.args[1]);
const makeTemporary = (write: Write): Way => write.at(0, false, write.copy);

/** By the binding's name: the system call that errors name, and the rule. */
const RULES: Record<string, [syscall: string, rule: (write: Write) => Way]> = {
  open: ['open', open],
  openFileHandle: ['open', open],
  readFileUtf8: ['open', open],
  writeFileUtf8: ['open', (write) => write.open(0, write.args[2])],
  chmod: ['chmod', change(true)],
  chown: ['chown', change(true)],
  utimes: ['utime', change(true)],
  lchown: ['lchown', change(false)],
  lutimes: ['lutime', change(false)],
  mkdtemp: ['mkdtemp', makeTemporary],
  mkstemp: ['mkstemp', makeTemporary],
  mkdir: [
    'mkdir',
    // A packed folder is there already, even in a read-only home. It is made all the same, for native code.
    (write) => write.at(0, false, (node) => (unless(READ_ONLY, () => write.copy(node)) ? 'disk' : 'tree')),
  ],
  unlink: [
    'unlink',
    (write) => write.at(0, false, (node) => (node.kind === 'directory' ? write.copy(node) : write.remove(node))),
  ],
  rmSync: ['rm', (write) => write.at(0, false, (node) => write.remove(node))],
  rmdir: [
    'rmdir',
    (write) =>
      write.at(0, false, (node) => {
        if (node.kind !== 'directory' || statOnDisk(absolutePath(node))?.isDirectory() === false) {
          return write.copy(node);
        }
        if (part('homeListings').mergedEntries(write.home, node).length > 0) throw systemError('ENOTEMPTY', write.call);
        return write.remove(node);
      }),
  ],
  rename: [
    'rename',
    (write) => {
      const copyAll = (node: TreeNode): void =>
        [
          node,
          ...(node.kind === 'directory' ? write.home.mount.walk(node, (folder) => !write.home.isFixed(folder)) : []),
        ].forEach(write.copy);
      const way = both(write.at(1, false, copyAll), () =>
        write.at(0, false, (node) => {
          const nodes = write.removable(node);
          nodes.forEach(write.adopt);
          for (const each of nodes.reverse()) noteRemoved(write.home, each);
        }),
      );
      const [from, to] = write.args.map(pathText) as string[];
      if (way === 'disk' && statOnDisk(from)?.isSymbolicLink()) {
        unpackTarget(
          onDisk(() => fs.readlinkSync(from)),
          to,
        );
      }
      return way;
    },
  ],
  link: ['link', (write) => both(write.at(1, false, write.copy), () => write.at(0, false, write.adopt))],
  symlink: [
    'symlink',
    (write) => {
      const way = write.at(1, false, write.copy);
      if (way === 'disk') write.args[0] = unpackTarget(pathText(write.args[0])!, pathText(write.args[1])!);
      return way;
    },
  ],
  copyFile: [
    'copyfile',
    (write) => {
      const way = write.at(1, !(write.args[2] & fs.constants.COPYFILE_EXCL), write.adopt);
      write.args[0] = write.home.route(write.args[0], true);
      return locate(write.args[0]) ? 'tree' : way;
    },
  ],
  access: [
    'access',
    ({ home, args }) => {
      const node = home.locate(home.spell(args[0])!, true);
      if (!isNode(node) || home.isFixed(node)) return 'tree';
      let nearest = node;
      while (!existsOnDisk(absolutePath(nearest))) nearest = nearest.parent!;
      onDisk(() => fs.accessSync(absolutePath(nearest), W_OK));
      args[1] &= ~W_OK;
      return 'tree';
    },
  ],
};

/** Readies the disk for a call of the binding, and may rewrite its paths. A failure is reported as that call's. */
export function prepareWrite(home: Home, name: string, args: Internal[]): Way {
  const [syscall, rule] = RULES[name];
  const takesTwo = ['copyFile', 'link', 'rename', 'symlink'].includes(name);
  const call = { syscall, path: args[0], dest: takesTwo ? args[1] : undefined };
  try {
    return rule(new Write(home, args, call));
  } catch (error) {
    const failure = error as NodeJS.ErrnoException;
    if (!failure.syscall || (failure.syscall === syscall && failure.path === pathText(call.path))) throw error;
    const hint = `the home ${home.root} is read-only: set BOOTPACK_HOME to a folder that this user can write to`;
    throw systemError(codeOf(error)!, call, isReadOnlyFailure(error) ? hint : undefined);
  }
}

/** The path at which to bind a Unix socket. Where its folder cannot be made, binding says so. */
export function prepareSocket(home: Home, socket: string): string {
  const args = [socket];
  unless(READ_ONLY, () => prepareWrite(home, 'mkdtemp', args));
  return args[0];
}

/** What a watcher has to watch on disk, to see a path of the home being written. Undefined if it never will be. */
export function redirectWatcher(home: Home, watcher: Internal, given: unknown, polls: boolean): unknown {
  // Made later, they would show as changes.
  makeFolders(home);
  const node = locate(given);
  if (!isNode(node)) return home.route(given, true);
  const file = absolutePath(node);
  const folder = node.parent!;
  if (node.kind !== 'file' || home.isFixed(node) || !existsOnDisk(absolutePath(folder))) return undefined;
  const { onchange } = watcher;
  watcher.onchange = (...args: Internal[]): void => {
    if (polls) return args[0] < 0 && isNode(locate(file)) ? undefined : onchange.apply(watcher, args);
    if (args[0] < 0) return onchange.apply(watcher, args);
    if (String(args[2]) !== path.basename(file) || locate(file) === node) return;
    // To the app the file was there all along, so its arrival on disk is a change.
    onchange.call(watcher, args[0], existsOnDisk(file) ? 'change' : 'rename', args[2]);
  };
  return polls ? file : absolutePath(folder);
}

/** A child removes or renames only the copy on disk. Returns the function that makes that hold for the archive's too. */
export function watchForRemovals(home: Home, files: string[]): () => void {
  const isOnDisk = (node: TreeNode): boolean => statOnDisk(absolutePath(node)) !== undefined;
  const isData = (node: TreeNode): boolean => !home.isFixed(node);
  const nodes = files
    .map((file) => home.packedAt(file))
    .filter(isNode)
    .filter(isData)
    .flatMap((node) => [node, ...(node.kind === 'directory' ? home.mount.walk(node, isData) : [])])
    .filter((node) => isData(node) && isOnDisk(node));
  return () => {
    const gone = nodes.filter((node) => !isOnDisk(node));
    // A release that has arrived meanwhile removes copies too.
    if (gone.length > 0 && !home.isSuperseded()) {
      unless(READ_ONLY, () => gone.forEach((node) => noteRemoved(home, node)));
    }
  };
}
