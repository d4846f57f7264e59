import { isWindows } from '../../base/paths.ts';
import { PACKED_DEVICE } from '../../format/layout.ts';
import { BLOCK_SIZE, type Entry, type FileStatus } from '../../node/files/shapes.ts';
import { byName, modifiedSeconds, type TreeNode } from '../../tree/tree.ts';

const FOLDER_SIZE = isWindows ? 0 : BLOCK_SIZE;
const WINDOWS_MODES = { file: 0o100666, directory: 0o40666, link: 0o120666 };

export function modeOf(node: TreeNode): number {
  if (isWindows) return WINDOWS_MODES[node.kind];
  if (node.kind === 'file') return node.member.executable ? 0o100755 : 0o100644;
  return node.kind === 'link' ? 0o120777 : 0o40755;
}

/** Packages make sure of their program's mode before each spawn. */
export const keepsMode = (node: TreeNode, mode: number): boolean =>
  ((mode ^ modeOf(node)) & (isWindows ? 0o200 : 0o7777)) === 0;

/** The same in every thread and run: 52 bits of two hashes of the path. */
function inodeOf({ tree, path }: TreeNode): number {
  let low = parseInt(tree.archive.manifest.digest.slice(0, 8), 16);
  let high = 0;
  for (let i = 0; i < path.length; i++) {
    low = Math.imul(low ^ path.charCodeAt(i), 0x01000193);
    high = Math.imul((high >>> 15) ^ high ^ low, 0x5bd1e995);
  }
  return (high >>> 12) * 2 ** 32 + (low >>> 0);
}

export function statusOf(node: TreeNode): FileStatus {
  return {
    device: PACKED_DEVICE,
    mode: modeOf(node),
    links: node.kind === 'directory' && !isWindows ? 2 : 1,
    inode: inodeOf(node),
    size: node.kind === 'file' ? node.member.size : node.kind === 'link' ? Buffer.byteLength(node.target) : FOLDER_SIZE,
    seconds: modifiedSeconds(node),
  };
}

// NTFS changes the case of single characters only.
const upper = (name: string): string => name.replace(/[^ß]+/g, (run) => run.toUpperCase());

/** Node sorts a listing by bytes, but on Windows leaves it as NTFS keeps it. */
export const inListingOrder = (entries: Entry[]): Entry[] =>
  entries.sort(isWindows ? ([a], [b]) => (upper(a) < upper(b) ? -1 : 1) : byName);
