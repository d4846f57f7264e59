// A packed file that boot-pack copies into a home gets a modification time that follows from its path and its bytes.
// Any write changes that time, so one lstat tells an untouched copy from a file of the app's, whichever release made it.
import type { Stats } from 'node:fs';
import type { FileNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { crc32, crcOfChunks } from '../zip/zlib.ts';

const EPOCH = 400_000_000;
const SPAN = 0x10000;

const firstSecondOf = (name: string): number => EPOCH + (crc32(name) & 0xfff) * SPAN;

export const crcOf = (node: FileNode): number => node.member.crc ?? crcOfChunks(segmentsOf(node.tree.content(node)));

/** In seconds, and even, which FAT needs. */
export const copyTime = (node: FileNode): number => firstSecondOf(node.path) + (crcOf(node) & (SPAN - 2));

export const copyMode = (node: FileNode): number => (node.member.executable ? 0o755 : 0o644);

/** `name` is the file's path in the tree. */
export function isUntouchedCopy(name: string, stats: Stats): boolean {
  const offset = stats.mtimeMs / 1000 - firstSecondOf(name);
  return stats.isFile() && Number.isInteger(offset) && offset >= 0 && offset < SPAN;
}
