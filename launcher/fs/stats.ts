import type { TreeNode } from '../tree/tree.ts';
import { crc32 } from '../zip/zlib.ts';

export const PACKED_DEVICE = 0xb007;
const BLOCK_SIZE = 4096;

/** libuv's numbers for the kinds of directory entry. */
export const DIRENT_TYPES = { file: 1, directory: 2, link: 3 };

export function modeOf(node: TreeNode): number {
  if (node.kind === 'file') return node.member.executable ? 0o100755 : 0o100644;
  return node.kind === 'link' ? 0o120777 : 0o40755;
}

/** The same in every thread and run. Two CRCs of differently ordered text make 52 bits, so paths do not collide. */
function inodeOf({ tree, path }: TreeNode): number {
  const seed = parseInt(tree.archive.manifest.digest.slice(0, 8), 16);
  return (crc32([...path].reverse().join('')) >>> 12) * 2 ** 32 + crc32(path, seed);
}

/** The array from which Node builds a Stats object. */
export function statValues(node: TreeNode, bigint: boolean): Float64Array | BigInt64Array {
  const { manifest, modifiedMs } = node.tree.archive;
  // The archive's own time, not a constant: servers make ETags of size and time, and a release must change them.
  const seconds = manifest.timestamp ?? Math.floor(modifiedMs / 1000);
  const size =
    node.kind === 'file' ? node.member.size : node.kind === 'link' ? Buffer.byteLength(node.target) : BLOCK_SIZE;
  // prettier-ignore
  const values = [
    PACKED_DEVICE, modeOf(node), node.kind === 'directory' ? 2 : 1, owner.uid, owner.gid, 0, BLOCK_SIZE, inodeOf(node),
    size, Math.ceil(size / BLOCK_SIZE) * 8, seconds, 0, seconds, 0, seconds, 0, seconds, 0,
  ];
  return bigint ? new BigInt64Array(values.map(BigInt)) : new Float64Array(values);
}

const owner = { uid: process.geteuid?.() ?? 0, gid: process.getegid?.() ?? 0 };
