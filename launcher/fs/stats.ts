import type { TreeNode } from '../tree/tree.ts';

export const PACKED_DEVICE = 0xb007;
const BLOCK_SIZE = 4096;

/** libuv's numbers for the kinds of directory entry. */
export const DIRENT_TYPES = { file: 1, directory: 2, link: 3 };

export function modeOf(node: TreeNode): number {
  if (node.kind === 'file') return node.member.executable ? 0o100755 : 0o100644;
  return node.kind === 'link' ? 0o120777 : 0o40755;
}

/** Packages make sure of their program's mode before each spawn. */
export const keepsMode = (node: TreeNode, mode: number): boolean => ((mode ^ modeOf(node)) & 0o7777) === 0;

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

/** The archive's own time, not a constant: servers make ETags of size and time, and a release must change them. */
export const modifiedSeconds = ({ tree: { archive } }: TreeNode): number =>
  archive.manifest.timestamp ?? Math.floor(archive.modifiedMs / 1000);

/** The array from which Node builds a Stats object. */
export function statValues(node: TreeNode, bigint: boolean): Float64Array | BigInt64Array {
  const seconds = modifiedSeconds(node);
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
