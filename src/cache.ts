import { attempt } from '../launcher/errors.ts';
import { chooseCache } from '../launcher/unpack/choose-cache.ts';
import { type CacheEntry, cleanSlot, describeSlot, slotsIn } from '../launcher/unpack/sweep.ts';

export interface CacheListing {
  folder: string;
  /** Why BOOTPACK_CACHE is not the folder, if it is set and is not. */
  complaint: string | undefined;
  entries: CacheEntry[];
}

export function listCache(): CacheListing {
  const { folder, complaint } = chooseCache();
  return { folder, complaint, entries: slotsIn(folder).map(describeSlot) };
}

/** Removes what boot-pack wrote in the cache, except for what running apps use. */
export function cleanCache(): Omit<CacheListing, 'entries'> & { removed: CacheEntry[]; kept: CacheEntry[] } {
  const { entries, ...cache } = listCache();
  // Someone who names a folder does not expect another to be cleaned in its place.
  const removed = cache.complaint ? [] : entries.filter(({ folder }) => attempt(() => cleanSlot(folder)));
  return { ...cache, removed, kept: entries.filter((entry) => !removed.includes(entry)) };
}
