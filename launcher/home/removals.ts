import { absolutePath } from '../tree/mounts.ts';
import { isNode, type TreeNode } from '../tree/tree.ts';
import { noteRemoved } from './copies.ts';
import { READ_ONLY, statOnDisk, unless } from './disk.ts';
import type { Home } from './home.ts';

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
