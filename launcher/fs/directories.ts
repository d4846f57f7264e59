import type { Internal } from '../node/internals.ts';
import path from 'node:path';
import type { DirectoryNode, Miss, TreeNode } from '../tree/tree.ts';
import { complete, encodeName } from './calls.ts';
import { existingFolder } from './paths.ts';
import { DIRENT_TYPES } from './stats.ts';

/** What stands behind an fs.Dir: it hands out names and types in batches. */
export function openFolder(found: TreeNode | Miss, folderPath: unknown, bindingName: string): object {
  // Node's own opendirSync leaves the path out of its errors.
  const folder = existingFolder(found, {
    syscall: 'opendir',
    path: bindingName === 'opendir' ? folderPath : undefined,
  });
  const entries = folder.tree.list(folder);
  let next = 0;
  const read = (encoding: string, count: number): unknown[] | null => {
    const batch = entries.slice(next, (next += count));
    return batch.length ? batch.flatMap(([name, node]) => [encodeName(name, encoding), DIRENT_TYPES[node.kind]]) : null;
  };
  return {
    read: (...args: Internal[]) => complete(args, () => read(args[0], args[1])),
    close: (...args: Internal[]) => complete(args, () => undefined),
  };
}

/** Node 26's native walk: breadth first, through links to folders, in the shape that node:fs takes apart. */
export function readRecursively(found: TreeNode | Miss, base: unknown, encoding: string, withTypes: boolean): unknown {
  const top = existingFolder(found, { syscall: 'scandir', path: base });
  const { tree } = top;
  const queue: [relative: string, folder: DirectoryNode][] = [['', top]];
  const names: (string | Buffer)[] = [];
  const types: number[] = [];
  const counts: number[] = [];
  for (const [relative, folder] of queue) {
    const entries = tree.list(folder);
    counts.push(entries.length);
    for (const [name, node] of entries) {
      const below = relative ? relative + path.sep + name : name;
      names.push(encodeName(withTypes ? name : below, encoding));
      types.push(DIRENT_TYPES[node.kind]);
      // Walking the whole path again makes a link cycle end, as it does on disk, at the limit on links.
      const target = node.kind === 'link' ? tree.find(`${top.path}/${below.replaceAll(path.sep, '/')}`) : node;
      if (target.kind === 'directory') queue.push([below, target]);
    }
  }
  if (!withTypes) return names;
  const folders = queue.map(([relative]) => encodeName(relative, encoding));
  return [names, Uint8Array.from(types), Uint32Array.from(counts), folders];
}
