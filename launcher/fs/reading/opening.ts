import { fs } from '../../base/fs.ts';
import { isWindows } from '../../base/paths.ts';
import type { Opening } from '../../node/files/calls.ts';
import { mountOf, onDisk } from '../../tree/mounts.ts';
import type { TreeNode } from '../../tree/tree.ts';
import { openFiles, openOnDisk, PLACEHOLDER } from '../open-files.ts';
import { enterHandle } from './file-handles.ts';
import { OpenFile } from './open-file.ts';

let placeholder: string | undefined;

/** A file that is on disk is opened there, so that its descriptor also serves addons and children. */
function backingOf(node: TreeNode): [path: string, table: Map<number, OpenFile>] {
  const file = node.kind === 'file' && mountOf(node).unpacked.get(node);
  const isWhole = file && onDisk(() => fs.statSync(file, { throwIfNoEntry: false }))?.size === node.member.size;
  // A bare chroot has no null device. A folder refuses writes as well.
  placeholder ??= isWindows || fs.existsSync(PLACEHOLDER) ? PLACEHOLDER : '/';
  return isWhole ? [file, openOnDisk] : [placeholder, openFiles];
}

export function openingOf(node: TreeNode): Opening {
  const [backing, table] = backingOf(node);
  const file = new OpenFile(node);
  return { path: backing, onOpen: (fd, owner) => (owner ? enterHandle(owner, fd, file, table) : table.set(fd, file)) };
}

export const openWithoutDescriptor = (node: TreeNode): OpenFile => new OpenFile(node);
