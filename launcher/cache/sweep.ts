import type { Stats } from 'node:fs';
import path from 'node:path';
import { isRefusal, unless } from '../base/errors.ts';
import { fs, lstatOf, namesIn } from '../base/fs.ts';
import { distrust, lastUse, markUse, USE_MARKER } from './cache.ts';
import { isLeased, LEASES_FOLDER, takeLease } from './leases.ts';
import { DRAFTS_FOLDER, isOwn } from './owned-files.ts';

const MAX_IDLE_MS = 30 * 24 * 3600_000;
const RENEWAL_MS = 500;

/** Visits every file and link below a folder, and then each folder. Links are not followed. */
export function walkSlot(
  folder: string,
  visit: (file: string, stats: Stats) => void,
  enter?: (folder: string) => void,
): void {
  enter?.(folder);
  for (const name of namesIn(folder)) {
    const file = path.join(folder, name);
    const stats = lstatOf(file);
    if (stats?.isDirectory()) walkSlot(file, visit, enter);
    if (stats) visit(file, stats);
  }
}

/** The folders that boot-pack made in a cache: one for each archive run, launcher, Node, project built and blob pulled. */
export function slotsIn(cache: string): string[] {
  const slots = namesIn(cache).filter((name) => /^(build-|image-|launcher-|runtime-)?[0-9a-f]{32}$/.test(name));
  const isOurs = (slot: string): boolean =>
    unless(isRefusal, () => !distrust(fs.lstatSync(slot)) && lastUse(slot) > 0) ?? false;
  return slots.map((name) => path.join(cache, name)).filter(isOurs);
}

/** Removes what boot-pack wrote for one archive, unless a running app relies on it. Other files stay. */
export function cleanSlot(slot: string): boolean {
  const drafts = path.join(slot, DRAFTS_FOLDER);
  // The shell has put it there, which cannot mark it as the launcher does.
  const includedNode = path.basename(slot).startsWith('runtime-') && path.join(slot, 'node');
  let release = takeLease(slot, 'clean');
  let inUse = isLeased(slot, 'run');
  let renewedAt = Date.now();
  // An app waits only for a cleaner that shows signs of life, so one that was held up has to look again.
  const mayGoOn = (): boolean => {
    if (!inUse && Date.now() - renewedAt > RENEWAL_MS) {
      release = takeLease(slot, 'clean');
      [inUse, renewedAt] = [isLeased(slot, 'run'), Date.now()];
    }
    return !inUse;
  };
  const remove = (file: string, stats: Stats): void => {
    if (!mayGoOn()) return;
    const isDraft = path.dirname(file) === drafts && /^\d+-\w+$/.test(path.basename(file));
    if (stats.isDirectory()) unless(isRefusal, () => fs.rmdirSync(file));
    else if (isDraft || isOwn(stats) || file === includedNode) unless(isRefusal, () => fs.unlinkSync(file));
  };
  const open = (folder: string): unknown =>
    mayGoOn() && unless(isRefusal, () => fs.chmodSync(folder, folder === slot ? 0o700 : 0o755));
  if (!inUse) walkSlot(slot, remove, open);
  if (!inUse) unless(isRefusal, () => fs.unlinkSync(path.join(slot, USE_MARKER)));
  release();
  if (!inUse) {
    for (const folder of [path.join(slot, LEASES_FOLDER), slot]) unless(isRefusal, () => fs.rmdirSync(folder));
  }
  return !inUse;
}

/** Notes that `ownSlot` is in use, and clears its neighbours that have not been for a month. */
export function sweepAround(ownSlot: string): void {
  markUse(ownSlot);
  for (const slot of slotsIn(path.dirname(ownSlot))) {
    if (Date.now() - lastUse(slot) > MAX_IDLE_MS) unless(isRefusal, () => cleanSlot(slot));
  }
}
