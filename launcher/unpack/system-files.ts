// Files in the cache that stand for nothing in the tree.
import path from 'node:path';
import { BootPackError, isRefusal, unless } from '../base/errors.ts';
import { fs, permits, withFile, writeFully } from '../base/fs.ts';
import { draftIn } from '../cache/owned-files.ts';
import { type Mount, mountOf } from '../tree/mounts.ts';
import type { TreeNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { inCache } from './claim.ts';

/** A descriptor on a nameless copy of an open packed file, at the same position. The caller closes it. */
export function realDescriptor({ node, position }: { node: TreeNode; position: number }): number {
  const mount = mountOf(node);
  return inCache(mount, node.path, () => {
    const draft = draftIn(mount.slot);
    try {
      withFile(draft, 'wx', 0o400, (fd) => {
        if (node.kind === 'file') for (const segment of segmentsOf(mount.content(node))) writeFully(fd, segment);
      });
      const fd = fs.openSync(draft, 'r');
      // Node has no seek.
      const skipped = Buffer.allocUnsafe(Math.min(position, 1 << 20));
      for (let left = position; left > 0;) {
        left -= fs.readSync(fd, skipped, 0, Math.min(left, skipped.length), null) || left;
      }
      return fd;
    } finally {
      unless(isRefusal, () => fs.unlinkSync(draft));
    }
  });
}

/** The error to give if the cache's disk is mounted so that nothing on it can run. */
export function noexecError(mount: Mount): BootPackError | undefined {
  const canExecute = inCache(mount, 'a probe', () => {
    const probe = draftIn(mount.slot);
    withFile(probe, 'wx', 0o500, () => {});
    const allowed = permits(probe, fs.constants.X_OK);
    fs.unlinkSync(probe);
    return allowed;
  });
  if (canExecute) return undefined;
  const message = `unpacked files cannot run: ${path.dirname(mount.slot)} is on a noexec mount`;
  return new BootPackError('BOOTPACK_NOEXEC', message, 'Set BOOTPACK_CACHE to a folder where programs may run.');
}
