import { fs } from '../base/fs.ts';
import { interceptFileCalls } from '../node/files/calls.ts';
import { serveDescriptorCalls } from '../node/files/descriptor-calls.ts';
import { systemError } from '../node/files/shapes.ts';
import { locateToRead } from '../tree/lookups.ts';
import { locate } from '../tree/mounts.ts';
import type { Found, TreeNode } from '../tree/tree.ts';
import { readText } from './contents.ts';
import { existing } from './errors.ts';
import { forget, openFiles, openOnDisk, PLACEHOLDER } from './open-files.ts';
import { openingOf } from './reading/opening.ts';
import { checkOpen } from './writing/refusals.ts';

const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_TRUNC, O_DIRECTORY = 0, O_NOFOLLOW = 0 } = fs.constants;

export const isWriting = (flags: number): boolean => (flags & (O_WRONLY | O_RDWR | O_CREAT | O_TRUNC)) !== 0;

export function locateToOpen(path: unknown, flags: number): Found | undefined {
  // The app's own descriptor on the null device would pass for that of a collected FileHandle with the same number.
  if (path === PLACEHOLDER) for (const fd of [...openFiles.keys()]) openFiles.get(fd);
  return locate(path, !(flags & O_NOFOLLOW));
}

export function nodeToOpen(found: Found, path: unknown, flags: number): TreeNode {
  if (isWriting(flags)) checkOpen(found, path, flags);
  const call = { syscall: 'open', path };
  const node = existing(found, call);
  if (flags & O_DIRECTORY && node.kind !== 'directory') throw systemError('ENOTDIR', call);
  if (node.kind === 'link') throw systemError('ELOOP', call);
  return node;
}

export function serveDescriptors(): void {
  interceptFileCalls(['open'], (call) => {
    const { path, flags } = call;
    const found = locateToOpen(path, flags);
    return found ? call.answer(() => openingOf(nodeToOpen(found, path, flags))) : call.proceed();
  });
  interceptFileCalls(['readText'], (call) => {
    const { path, flags } = call;
    // Only a read of the whole may come from the start-up cache, which knows nothing of streams and real files.
    const found = flags === O_RDONLY ? locateToRead(path) : locateToOpen(path, flags);
    if (!found) return call.proceed();
    return call.answer(() => {
      const node = nodeToOpen(found, path, flags);
      if (node.kind !== 'file') throw systemError('EISDIR', { syscall: 'read' });
      return readText(node);
    });
  });
  serveDescriptorCalls((fd, isRead) => openFiles.get(fd) ?? (isRead ? undefined : openOnDisk.get(fd)), forget);
}
