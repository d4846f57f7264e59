// A print says what a copy holds: "folder", "link TARGET" or "file SIZE CRC". Times and inode numbers have no part in it,
// since a home that was restored from a backup has lost them.
import path from 'node:path';
import { parseJson, unless } from '../../base/errors.ts';
import { withFile } from '../../base/fs.ts';
import { leadsTo } from '../../base/making.ts';
import { isWithin } from '../../base/paths.ts';
import { absolutePath, mountOf, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { type FileNode, folderOf, type TreeNode } from '../../tree/tree.ts';
import { chunksOf, fileBlock } from '../../zip/block.ts';
import { readAll } from '../../zip/content.ts';
import { crcOfChunks } from '../../zip/zlib.ts';
import { crcOf } from '../names.ts';

/** With "type": "module" on disk above the archive, Node would refuse to start it the next time. */
export function harmlessManifest(node: FileNode): Buffer | undefined {
  if (path.posix.basename(node.path) !== 'package.json') return undefined;
  if (!isWithin(mountOf(node).archive.file, absolutePath(folderOf(node)))) return undefined;
  const text = readAll(node.tree.content(node)).toString();
  const { type, ...others } = parseJson(text.replace(/^\uFEFF/, '')) ?? {};
  return type === 'module' ? Buffer.from(`${JSON.stringify(others, null, 2)}\n`) : undefined;
}

const filePrint = (size: number, crc: number): string => `file ${size} ${crc}`;

export const printOfBytes = (bytes: Buffer): string => filePrint(bytes.length, crcOfChunks([bytes]));

const printOfPacked = (node: FileNode): string => filePrint(node.member.size, crcOf(node));

/** The print of a node's copy. */
export function printOf(node: TreeNode): string {
  if (node.kind !== 'file') return node.kind === 'link' ? `link ${node.target}` : 'folder';
  const changed = harmlessManifest(node);
  return changed ? printOfBytes(changed) : printOfPacked(node);
}

/** A file that this user may not read is nobody's copy. */
export function hasPrint(file: string, print: string): boolean {
  const stats = statOnDisk(file);
  if (!stats) return false;
  if (stats.isSymbolicLink()) return print.startsWith('link ') && onDisk(() => leadsTo(file, print.slice(5)));
  if (!stats.isFile()) return print === 'folder' && stats.isDirectory();
  if (!print.startsWith(`file ${stats.size} `)) return false;
  const read = (fd: number): number => crcOfChunks(chunksOf(fileBlock(file, fd, stats.size)));
  const crc = unless(['EACCES', 'ENOENT'], () => onDisk(() => withFile(file, 'r', 0, read))) ?? -1;
  return print === filePrint(stats.size, crc);
}

/** Whether the disk has what the archive has, at a node's own path. */
export const isAsPacked = (node: TreeNode): boolean =>
  [...new Set([printOf(node), ...(node.kind === 'file' ? [printOfPacked(node)] : [])])].some((print) =>
    hasPrint(absolutePath(node), print),
  );

/** The text of such a package.json on disk, as Node has to see it. */
export function withPackedType(node: FileNode, text: string): string {
  const json = harmlessManifest(node) && parseJson(text);
  return json && json.type === undefined ? JSON.stringify({ ...json, type: 'module' }) : text;
}
