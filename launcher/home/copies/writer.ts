// Makes nodes real for an app that has a home: its own files go there, and packages are linked from the cache.
import { READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import type { NodeWriter } from '../../tree/ground.ts';
import { isInstalled, type TreeNode, unitOf } from '../../tree/tree.ts';
import type { Home } from '../home.ts';
import { copyInto, linkToStore } from './copies.ts';

export function homeWriter(home: Home, toStore: (node: TreeNode) => void): NodeWriter {
  const missed = { files: false, packages: false };
  const seen = new Set<TreeNode>();
  function place(node: TreeNode): void {
    if (!node.parent || seen.has(node)) return;
    seen.add(node);
    place(node.parent);
    const kind = isInstalled(node) ? 'packages' : 'files';
    // A package's link covers all that is in it. One that the app may change is copied, or the cache would get the change.
    if (isInstalled(unitOf(node.parent)) && !home.opensPackages) return;
    const isLinked =
      kind === 'packages' &&
      !home.opensPackages &&
      (node.kind === 'file' || (node.kind === 'directory' && node.record));
    // Another installation's node_modules, and another release's build output, are not ours to change.
    let isPlaced = kind === 'packages' ? !home.holds : !home.isShutOut(node);
    const put = (): unknown => (isLinked ? (isPlaced = linkToStore(home, node)) : copyInto(home, node));
    // ENOENT: its folder could not be made, or was removed.
    const isDone = isPlaced && succeeds(READ_ONLY, () => unless(['ENOENT'], put));
    if (!isDone || !isPlaced) missed[kind] = true;
  }
  return {
    missed,
    isAtFault: () => missed.files || (missed.packages && !home.holds),
    write(node) {
      if (isInstalled(node)) toStore(node);
      place(node);
    },
  };
}
