import type { Stats } from 'node:fs';
import path from 'node:path';
import { attempt } from '../errors.ts';
import { fs } from '../node/fs.ts';
import { distrust } from './cache.ts';
import { isLeased, LEASES_FOLDER, takeLease } from './leases.ts';
import { DRAFTS_FOLDER, isOwn } from './owned-files.ts';
import { lastUse, markUse, USE_MARKER } from './use-marker.ts';

export interface CacheEntry {
  folder: string;
  bytes: number;
  lastUsed: Date;
  inUse: boolean;
}

export const MAX_IDLE_MS = 30 * 24 * 3600_000;

const namesIn = (folder: string): string[] => attempt(() => fs.readdirSync(folder)) ?? [];

/** Visits every file and link below a folder, and then each folder. Links are not followed. */
function walk(folder: string, visit: (file: string, stats: Stats) => void): void {
  for (const name of namesIn(folder)) {
    const file = path.join(folder, name);
    const stats = attempt(() => fs.lstatSync(file));
    if (stats?.isDirectory()) walk(file, visit);
    if (stats) visit(file, stats);
  }
}

/** The folders that boot-pack made in a cache: one for each archive that ran, each launcher, and each project built. */
export function homesIn(cache: string): string[] {
  const homes = namesIn(cache).filter((name) => /^(build-|launcher-)?[0-9a-f]{32}$/.test(name));
  const isOurs = (home: string): boolean => attempt(() => !distrust(fs.lstatSync(home)) && lastUse(home) > 0) ?? false;
  return homes.map((name) => path.join(cache, name)).filter(isOurs);
}

export function describeHome(folder: string): CacheEntry {
  let bytes = 0;
  walk(folder, (_file, stats) => (bytes += stats.isFile() ? stats.size : 0));
  return { folder, bytes, lastUsed: new Date(lastUse(folder)), inUse: isLeased(folder, 'run') };
}

/** Removes what boot-pack wrote for one archive, unless a running app relies on it. Other files stay. */
export function cleanHome(home: string): boolean {
  const release = takeLease(home, 'clean');
  const drafts = path.join(home, DRAFTS_FOLDER);
  const inUse = isLeased(home, 'run');
  if (!inUse) {
    walk(home, (file, stats) => {
      const isDraft = path.dirname(file) === drafts && /^\d+-\w+$/.test(path.basename(file));
      if (stats.isDirectory()) attempt(() => fs.rmdirSync(file));
      else if (isDraft || isOwn(stats)) attempt(() => fs.unlinkSync(file));
    });
    attempt(() => fs.unlinkSync(path.join(home, USE_MARKER)));
  }
  release();
  if (!inUse) for (const folder of [path.join(home, LEASES_FOLDER), home]) attempt(() => fs.rmdirSync(folder));
  return !inUse;
}

/** Notes that `ownHome` is in use, and clears its neighbours that have not been for a month. */
export function sweepAround(ownHome: string): void {
  markUse(ownHome);
  for (const home of homesIn(path.dirname(ownHome))) {
    if (Date.now() - lastUse(home) > MAX_IDLE_MS) attempt(() => cleanHome(home));
  }
}
