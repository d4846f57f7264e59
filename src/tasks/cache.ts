import { isRefusal, unless } from '../../launcher/base/errors.ts';
import { lastUse } from '../../launcher/cache/cache.ts';
import { chooseCache, defaultPlaces, examine } from '../../launcher/cache/choose-cache.ts';
import { isLeased } from '../../launcher/cache/leases.ts';
import { cleanSlot, slotsIn, walkSlot } from '../../launcher/cache/sweep.ts';

export interface CacheEntry {
  folder: string;
  bytes: number;
  lastUsed: Date;
  inUse: boolean;
}

function describeSlot(folder: string): CacheEntry {
  let bytes = 0;
  walkSlot(folder, (_file, stats) => (bytes += stats.isFile() ? stats.size : 0));
  return { folder, bytes, lastUsed: new Date(lastUse(folder)), inUse: isLeased(folder, 'run') };
}

export interface CacheListing {
  folder: string;
  /** Why BOOTPACK_CACHE is not the folder, if it is set and is not. */
  complaint: string | undefined;
  entries: CacheEntry[];
}

/** Released archives, and runs under other variables, have used the default places that are not chosen today. */
function otherCaches(): string[] {
  if (process.env.BOOTPACK_CACHE) return [];
  return defaultPlaces().flatMap((place) => {
    const found = examine(...place);
    return typeof found === 'object' ? found.folder : [];
  });
}

export function listCache(): CacheListing {
  const { folder, complaint } = chooseCache();
  const caches = [...new Set([folder, ...otherCaches()])];
  return { folder, complaint, entries: caches.flatMap(slotsIn).map(describeSlot) };
}

/** Removes what boot-pack wrote in the cache, except for what running apps use. */
export function cleanCache(): Omit<CacheListing, 'entries'> & { removed: CacheEntry[]; kept: CacheEntry[] } {
  const { entries, ...cache } = listCache();
  // Someone who names a folder does not expect another to be cleaned in its place.
  const removed = cache.complaint ? [] : entries.filter(({ folder }) => unless(isRefusal, () => cleanSlot(folder)));
  return { ...cache, removed, kept: entries.filter((entry) => !removed.includes(entry)) };
}
