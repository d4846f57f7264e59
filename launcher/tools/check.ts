import { type Archive, ZipArchive } from '../format/archive.ts';
import { matchesStamp } from '../format/integrity.ts';
import { LIB_FOLDER } from '../format/layout.ts';
import { Tree, type TreeNode } from '../tree/tree.ts';
import { damaged, unsafe } from '../zip/block.ts';
import { contentOf, readLocalHeader, segmentsOf } from '../zip/content.ts';
import { readDirectory, type ZipEntry } from '../zip/directory.ts';
import { checkLimits, oncePerZip } from './check-limits.ts';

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
  checkLimits(archive);
  const tree = new Tree(archive);
  const nodes = [...tree.walk(tree.root)];
  for (const { path, kind } of archive.index.all()) {
    const node = tree.find(path, false);
    const isThere = kind === 'link' ? node.kind === 'link' : node.kind === 'directory' && node.record !== undefined;
    if (!isThere || (node as TreeNode).path !== path) throw unsafe(label, `${path} occurs twice, or lies below a link`);
  }
  return nodes;
}

/** Inflates every entry against its CRC. */
export function checkEntries(archive: ZipArchive): void {
  const inflateAll = (entries: Iterable<ZipEntry>): void => {
    for (const entry of entries) for (const segments = segmentsOf(contentOf(entry)); !segments.next().done;);
  };
  inflateAll(archive.entries.values());
  const packages = archive.index.all().filter((record) => record.kind === 'package');
  packages.forEach(oncePerZip((record) => inflateAll(archive.packageMembers(record))));
}

/** Checks every byte against the stamp. Where a CRC can tell which entry is at fault, the error names it. */
export function checkBytes(archive: ZipArchive): void {
  if (matchesStamp(archive)) return;
  checkEntries(archive);
  throw damaged(archive.block, 'the prelude or a header does not match the SHA-256 digest');
}
