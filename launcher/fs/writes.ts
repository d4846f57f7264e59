import { fs } from '../base/fs.ts';
import type { Internal } from '../node/internals.ts';
import { locate, mountOf, mounts } from '../tree/mounts.ts';
import { isInstalled, type Miss, type TreeNode } from '../tree/tree.ts';
import { type Call, existing, missingError, readOnlyError, systemError } from './errors.ts';
import { keepsMode } from './stats.ts';

type Found = TreeNode | Miss;

const { O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC } = fs.constants;

/** Where libuv's name for a call differs from the binding's. */
const SYSCALLS: Record<string, string> = { utimes: 'utime', lutimes: 'lutime', rmSync: 'rm' };

/** Says why a packed path cannot be written to, and what to do. */
export function explainReadOnly(call: Call): string {
  const found = locate(call.dest, false) ?? locate(call.path, false);
  const node = found?.kind === 'miss' ? found.at : found;
  const { home, homelessness } = node ? mountOf(node) : mounts[0];
  if (home) {
    return node && home.isOutdated(node)
      ? 'this build output belongs to another release'
      : 'packed code and packages are read-only: write to another file of the home';
  }
  if (node && (isInstalled(node) || node.tree !== mounts[0])) {
    return "packed packages are read-only: write in the app's home, which BOOTPACK_HOME names, or under os.tmpdir()";
  }
  const remedy = 'set BOOTPACK_HOME to a folder for its data';
  return homelessness
    ? `packed files are read-only, as the app has no home: ${homelessness}; give the archive a folder of its own, or ${remedy}`
    : `packed files are read-only, as the app has no home: ${remedy}`;
}

/** Fails as creating something at a missing path does on a read-only disk. */
export function refuseCreation(miss: Miss, call: Call): never {
  const parentExists = miss.code === 'ENOENT' && miss.rest.filter(Boolean).length === 1;
  throw parentExists ? readOnlyError(call) : missingError(miss, call);
}

/** Throws unless flags that allow a change would, on this path, change nothing. */
export function checkOpen(found: Found, path: unknown, flags: number, call: Call = { syscall: 'open', path }): void {
  if (found.kind === 'miss') {
    if (flags & O_CREAT) refuseCreation(found, call);
    return;
  }
  if (flags & O_CREAT && flags & O_EXCL) throw systemError('EEXIST', call);
  if (found.kind === 'directory') throw systemError('EISDIR', call);
  if (found.kind === 'file' && flags & (O_WRONLY | O_RDWR | O_TRUNC)) throw readOnlyError(call);
}

function refuseFolder(found: Found, call: Call, recursive: boolean): void {
  if (found.kind === 'miss') {
    if (recursive && found.code === 'ENOENT') throw readOnlyError(call);
    refuseCreation(found, call);
  }
  if (!recursive || found.tree.find(found.path).kind !== 'directory') throw systemError('EEXIST', call);
}

/** A write to a packed path fails with EROFS, unless it would have failed, or done nothing, on a real disk too. */
export function refuse(name: string, found: Found, args: Internal[]): void {
  const [path] = args;
  const call = { syscall: SYSCALLS[name] ?? name, path };
  if (name === 'mkdir') return refuseFolder(found, call, args[2]);
  if (name === 'mkdtemp' || name === 'mkstemp') {
    const template = { ...call, path: `${path}XXXXXX` };
    if (found.kind === 'miss') refuseCreation(found, template);
    throw readOnlyError(template);
  }
  if (name === 'writeFileUtf8') {
    checkOpen(found, path, args[2]);
    existing(found, { syscall: 'open', path });
    throw systemError('EBADF', { syscall: 'write' });
  }
  // Node has looked already, and gets here with a missing path only under `force`.
  if (name === 'rmSync' && found.kind === 'miss') return;
  const node = existing(found, call);
  if (name !== 'chmod' || !keepsMode(node, args[1])) throw readOnlyError(call);
}
