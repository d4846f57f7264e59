import { isWindows } from '../../base/paths.ts';
import type { Entry } from '../../node/files/shapes.ts';
import { byName } from '../../tree/tree.ts';

// NTFS changes the case of single characters only.
const upper = (name: string): string => name.replace(/[^ß]+/g, (run) => run.toUpperCase());

/** Node sorts a listing by bytes, but on Windows leaves it as NTFS keeps it. */
export const inListingOrder = (entries: Entry[]): Entry[] =>
  entries.sort(isWindows ? ([a], [b]) => (upper(a) < upper(b) ? -1 : 1) : byName);
