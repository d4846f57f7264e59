import path from 'node:path';
import { fs, withFile } from '../base/fs.ts';
import { below } from '../base/paths.ts';
import { makePrivateFolder } from './cache.ts';

/** An empty file in an archive's cache folder. Its time is that of the last use, to within a day. */
export const USE_MARKER = 'used';

export const ONE_DAY_MS = 24 * 3600_000;

/** Zero if the folder has never been used. */
export const lastUse = (slot: string): number =>
  fs.lstatSync(below(slot, USE_MARKER), { throwIfNoEntry: false })?.mtimeMs ?? 0;

export function markUse(slot: string): void {
  makePrivateFolder(path.dirname(slot));
  makePrivateFolder(slot);
  withFile(below(slot, USE_MARKER), 'w', 0o600, () => {});
}
