import { fs } from '../../base/fs.ts';
import type { FileCall } from '../../node/files/calls.ts';
import { type Call, systemError } from '../../node/files/shapes.ts';
import type { Found, Miss } from '../../tree/tree.ts';
import { existing, missingError, readOnlyError } from '../errors.ts';
import { keepsMode } from '../reading/stats.ts';

const { O_WRONLY, O_RDWR, O_CREAT, O_EXCL, O_TRUNC } = fs.constants;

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
export function refuse(fileCall: FileCall, found: Found): void {
  const { operation, path, flags, shown: call } = fileCall;
  if (operation === 'mkdir') return refuseFolder(found, call, fileCall.isRecursive);
  if (operation === 'mkdtemp' || operation === 'mkstemp') {
    const template = { ...call, path: `${path}XXXXXX` };
    if (found.kind === 'miss') refuseCreation(found, template);
    throw readOnlyError(template);
  }
  if (operation === 'writeText') {
    checkOpen(found, path, flags);
    existing(found, call);
    throw systemError('EBADF', { syscall: 'write' });
  }
  // Node has looked already, and gets here with a missing path only under `force`.
  if (operation === 'rm' && found.kind === 'miss') return;
  const node = existing(found, call);
  if (operation !== 'chmod' || !keepsMode(node, flags)) throw readOnlyError(call);
}
