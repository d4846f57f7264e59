// What a project on disk has to compare before it uses a trained resolution. See launcher/warm/on-disk.ts.
import path from 'node:path';
import { packageNameOf } from '../../launcher/base/package-name.ts';
import { type FolderView, printOfFolder } from '../../launcher/format/folder-print.ts';
import type { TrainedIndex, WarmIndex } from '../../launcher/format/warm-store.ts';
import type { DirectoryNode, FileNode, LinkNode, Tree } from '../../launcher/tree/tree.ts';
import { readAll } from '../../launcher/zip/content.ts';
import { toPosix, withFoldersAbove } from '../common/paths.ts';

const { posix } = path;

function viewOf(tree: Tree): FolderView {
  return {
    list: (folder) =>
      tree
        .list(tree.find(folder.slice(1)) as DirectoryNode)
        .map(([name, node]) => [name, node.kind === 'link' ? ` ${node.target}` : node.kind === 'directory' ? '/' : '']),
    read: (file) => readAll(tree.content(tree.find(file.slice(1)) as FileNode)),
  };
}

/** Whether all that Node looked at lies in the folders above the asker and above the result. Paths have no first slash. */
function isProvable(tree: Tree, from: string, request: string, file: string): boolean {
  const covered = withFoldersAbove([from, posix.dirname(file)]);
  const name = packageNameOf(request);
  const isFolder = (place: string): boolean => tree.find(place).kind === 'directory';
  if (!/(^|\/)node_modules\//.test(file) || !isFolder(from) || tree.find(file).kind !== 'file') return false;
  const modules = [...withFoldersAbove([from])]
    .map((folder) => posix.join(folder, 'node_modules'))
    .sort((a, b) => b.length - a.length);
  const base = name ? modules.find((folder) => isFolder(`${folder}/${name}`)) : from;
  if (base === undefined) return request[0] === '#';
  const links: LinkNode[] = [];
  const literal = tree.find(posix.join(base, request), true, links);
  const isPackagesOwn = (link: LinkNode): boolean => link.path === `${base}/${name}`;
  return links.every(isPackagesOwn) && (literal.kind !== 'directory' || covered.has(literal.path));
}

export function printsFor(
  tree: Tree,
  { requires, imports }: Pick<WarmIndex, 'requires' | 'imports'>,
): Pick<TrainedIndex, 'prints' | 'unprovable'> {
  const results = [...Object.entries(requires), ...Object.entries(imports).map(([key, [url]]) => [key, url])];
  const [folders, unprovable]: string[][] = [[], []];
  for (const [key, result] of results) {
    const fields = key.split('|');
    const [from, file] = [fields[0], result].map((each) => toPosix(each).slice(1));
    if (isProvable(tree, from, fields.at(-1)!, file)) folders.push(from, posix.dirname(file));
    else unprovable.push(key);
  }
  const view = viewOf(tree);
  const names = [...withFoldersAbove(folders)].map((folder) => folder && `/${folder}`);
  return { prints: Object.fromEntries(names.map((folder) => [folder, printOfFolder(view, folder)])), unprovable };
}
