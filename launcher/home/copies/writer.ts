// Makes nodes real for an app that has a home: its own files go there, and packages are linked from the cache.
import { isInstalled, type TreeNode, unitOf } from '../../tree/tree.ts';
import { READ_ONLY, unless } from '../disk.ts';
import type { Home } from '../home.ts';
import { copyInto, linkToStore } from './copies.ts';

export class HomeWriter {
  /** Whether some of the app's own files, and some packages, cannot be reached on disk by their paths in the home. */
  readonly missed = { files: false, packages: false };
  readonly #home: Home;
  readonly #toStore: (node: TreeNode) => void;
  readonly #seen = new Set<TreeNode>();

  constructor(home: Home, toStore: (node: TreeNode) => void) {
    this.#home = home;
    this.#toStore = toStore;
  }

  write(node: TreeNode): void {
    if (isInstalled(node)) this.#toStore(node);
    this.#place(node);
  }

  #place(node: TreeNode): void {
    if (!node.parent || this.#seen.has(node)) return;
    this.#seen.add(node);
    this.#place(node.parent);
    const home = this.#home;
    const kind = isInstalled(node) ? 'packages' : 'files';
    // A package's link covers all that is in it. One that the app may change is copied, or the cache would get the change.
    if (isInstalled(unitOf(node.parent)) && !home.opensPackages) return;
    const isLinked =
      kind === 'packages' &&
      !home.opensPackages &&
      (node.kind === 'file' || (node.kind === 'directory' && node.record));
    // Another installation's node_modules, and another release's build output, are not ours to change.
    let isPlaced = kind === 'packages' ? !home.holds : !home.isShutOut(node);
    const place = (): unknown => (isLinked ? (isPlaced = linkToStore(home, node)) : copyInto(home, node));
    // ENOENT: its folder could not be made, or was removed.
    const isDone = isPlaced && unless(READ_ONLY, () => unless(['ENOENT'], place));
    if (!isDone || !isPlaced) this.missed[kind] = true;
  }
}
