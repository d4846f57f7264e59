import { type Archive, ZipArchive } from '../format/archive.ts';
import { matchesStamp } from '../format/integrity.ts';
import { LIB_FOLDER } from '../format/layout.ts';
import { Tree, type TreeNode, unitOf } from '../tree/tree.ts';
import { damaged, unsafe } from '../zip/block.ts';
import { contentOf, readLocalHeader, segmentsOf } from '../zip/content.ts';
import { readDirectory } from '../zip/directory.ts';
import { MAX_ENTRIES, MAX_TOTAL_SIZE } from '../zip/records.ts';

/** A start skips the entries of the nested zips, and trusts the index for their windows. This compares the two. */
function checkWindows(archive: ZipArchive): void {
  const windows = new Map<string, string>();
  for (const entry of readDirectory(archive.block).entries) {
    const isLibrary = entry.name.startsWith(LIB_FOLDER);
    if (
      windows.has(entry.name) ||
      (!isLibrary && archive.entries.get(entry.name)?.headerOffset !== entry.headerOffset)
    ) {
      throw unsafe(archive.block, `${entry.name} occurs twice, or out of place`);
    }
    windows.set(entry.name, isLibrary ? `${readLocalHeader(entry).dataOffset}+${entry.size}` : '');
  }
  for (const record of archive.index.all()) {
    if (record.kind === 'package' && windows.get(record.entry) !== `${record.offset}+${record.size}`) {
      throw unsafe(archive.block, `the index puts ${record.entry} where it is not`);
    }
  }
}

/** Reads every name, size and link, but no file's data. Returns all nodes, parents first. */
export function checkStructure(archive: Archive): TreeNode[] {
  const label = { label: archive.file };
  if (archive instanceof ZipArchive) checkWindows(archive);
  const tree = new Tree(archive);
  const nodes: TreeNode[] = [];
  let total = 0;
  // One nested zip can be mounted many times over, so the totals are counted on the tree.
  for (const node of tree.walk(tree.root)) {
    total += node.kind === 'file' ? node.member.size : 0;
    if (nodes.push(node) > MAX_ENTRIES || total > MAX_TOTAL_SIZE) throw unsafe(label, 'it expands beyond the limits');
  }
  for (const { path, kind } of archive.index.all()) {
    const node = tree.find(path, false);
    const isThere = kind === 'link' ? node.kind === 'link' : node.kind === 'directory' && node.record !== undefined;
    if (!isThere || (node as TreeNode).path !== path) throw unsafe(label, `${path} occurs twice, or lies below a link`);
  }
  return nodes;
}

/** Inflates every entry against its CRC. */
export function checkEntries(archive: ZipArchive, nodes: TreeNode[]): void {
  const drain = (segments: Generator<Buffer>): void => {
    while (!segments.next().done);
  };
  for (const entry of archive.entries.values()) drain(segmentsOf(contentOf(entry)));
  for (const node of nodes) if (node.kind === 'file' && unitOf(node).record) drain(segmentsOf(node.tree.content(node)));
}

/** Checks every byte against the stamp. Where a CRC can tell which entry is at fault, the error names it. */
export function checkBytes(archive: ZipArchive, nodes: TreeNode[]): void {
  if (matchesStamp(archive)) return;
  checkEntries(archive, nodes);
  throw damaged(archive.block, 'the prelude or a header does not match the SHA-256 digest');
}
