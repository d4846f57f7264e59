// The names of boot-pack's records in a home. docs/format.md describes each.
import { below } from '../base/paths.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import type { FileNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { crc32, crcOfChunks } from '../zip/zlib.ts';

// For the whole home.
export const SET_ASIDE = 'set-aside';
export const CLAIMS = 'claimed';
// For one app.
export const MARK = 'home.json';
export const LAYOUT = 'layout.json';
export const NEIGHBOURS = 'neighbours';
export const RELEASES = 'releases';
// For one release.
export const CURRENT = 'current';
export const CONTENTS = 'packed.json';
export const LEDGER = 'placed';
export const WHOLE = 'whole';
export const SOWN = 'sown';
/** In place of a release: the ledger of copies that lie behind a link or a mount point. */
export const STRANDED = 'stranded';

export function recordsOf(root: string, appName = 'app'): string {
  const name = `${appName.replace(/[^\w-]+/g, '_').slice(0, 60)}-${crc32(appName).toString(16)}`;
  return below(root, RECORDS_FOLDER, name);
}

/** For a name in the folder of records. */
export const isAppsRecords = (name: string): boolean => /-[0-9a-f]+$/.test(name);

/** A file name that stands for a path in the tree. */
export const keyOf = (name: string, ...more: number[]): string =>
  [crc32(name), crc32([...name].reverse().join('/')), ...more].map((hash) => hash.toString(16)).join('-');

export const crcOf = (node: FileNode): number => node.member.crc ?? crcOfChunks(segmentsOf(node.tree.content(node)));

/** Whether a path of the tree is one of a list, or lies below one. */
export const isAmong = (name: string, list: string[] | undefined): boolean =>
  list?.some((each) => `${name}/`.startsWith(`${each}/`)) ?? false;
