import { folderOf, isNode, type LinkNode, type TreeNode } from './tree.ts';

export const leadsToFolder = (link: LinkNode): boolean => link.tree.find(link.path).kind === 'directory';

/**
 * Where a link cannot be made: copies of what it leads to, at its place, parents first. A link that dangles, or that
 * leads to a folder that it lies in, has none.
 */
export function standInsFor(link: LinkNode): Generator<TreeNode> {
  function* copy(node: TreeNode, place: Pick<TreeNode, 'path' | 'parent'>, trail: string[]): Generator<TreeNode> {
    const real = node.kind === 'link' ? node.tree.find(node.path) : node;
    if (!isNode(real)) return;
    if (real.kind !== 'directory') return yield { ...real, ...place };
    const passed = [...trail, folderOf(node).path];
    if (passed.some((folder) => !real.path || `${folder}/`.startsWith(`${real.path}/`))) return;
    const entries = real.tree.list(real);
    const folder = { ...real, ...place };
    yield folder;
    for (const [name, below] of entries) yield* copy(below, { path: `${place.path}/${name}`, parent: folder }, passed);
  }
  return copy(link, { path: link.path, parent: link.parent }, []);
}
