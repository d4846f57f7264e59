// Takes hold of an archive's folder in the cache, and keeps it for as long as the app runs.
import { BootPackError, codeOf, messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { warn, warnOf } from '../base/report.ts';
import { repeat } from '../base/timers.ts';
import { lastUse, makePrivateFolder, markUse, ONE_DAY_MS, uid } from '../cache/cache.ts';
import { isLeased, pause, takeLease } from '../cache/leases.ts';
import { sweepAround } from '../cache/sweep.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';

const MAX_WAIT_MS = 10_000;

const UPKEEP_INTERVAL_MS = 60_000;

export const claimed = new Set<Mount>();
let restore: (() => void) | undefined;

/** `action` brings back what a cleaner has taken. */
export function restoreRegularly(action: () => void): void {
  restore = action;
}

function keepUp(): void {
  const timer = repeat(() => {
    try {
      claimed.forEach(renewClaim);
      restore?.();
    } catch (error) {
      if (!(error instanceof BootPackError)) throw error;
      warnOf(error);
      clearInterval(timer);
    }
  }, UPKEEP_INTERVAL_MS).unref();
}

export function explainFailure(mount: Mount, what: string, error: unknown): unknown {
  if (error instanceof BootPackError || codeOf(error) === 'ERR_ACCESS_DENIED') return error;
  const failure = `cannot unpack ${what} from ${mount.archive.file} into ${mount.cache.folder}`;
  if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT') {
    const remedy = 'Free some space, or set BOOTPACK_CACHE to a folder on another disk.';
    return new BootPackError('BOOTPACK_DISK_FULL', `${failure}: the disk is full`, remedy);
  }
  if (process.geteuid?.() !== uid) {
    const remedy = 'List it under bootpack.requiresUnpack, or start the app as that user.';
    return new BootPackError('BOOTPACK_NO_CACHE', `${failure}: the app has changed its user`, remedy);
  }
  const remedy = 'Set BOOTPACK_CACHE to a folder that this user, and no other, can write to.';
  return new BootPackError('BOOTPACK_NO_CACHE', `${failure}: ${messageOf(error)}; set BOOTPACK_CACHE`, remedy);
}

function claim(mount: Mount): void {
  const { slot, cache } = mount;
  if (isGuestIn(slot)) return;
  if (claimed.has(mount) && lastUse(slot) > 0) {
    makePrivateFolder(cache.folder);
    return makePrivateFolder(slot);
  }
  if (Object.hasOwn(cache, 'complaint') && cache.complaint) {
    warn('BOOTPACK_CACHE_IGNORED', cache.complaint, `Using ${cache.folder}.`);
  }
  cache.complaint = undefined;
  const isDue = Date.now() - lastUse(slot) > ONE_DAY_MS || !fs.lstatSync(mount.store, { throwIfNoEntry: false });
  for (let tries = 1; ; tries++) {
    try {
      markUse(slot);
      takeLease(slot, 'run');
      break;
    } catch (error) {
      // A cleaner may remove the empty folder just as it is made.
      if (codeOf(error) !== 'ENOENT' || tries === 3) throw error;
    }
  }
  // A cleaner that outlasts this has seen the lease above, and stopped.
  for (const end = Date.now() + MAX_WAIT_MS; isLeased(slot, 'clean') && Date.now() < end;) pause(10);
  if (isDue) sweepAround(slot);
  if (claimed.size === 0) keepUp();
  claimed.add(mount);
}

/** A process that runs as another user than the slot's owner can only read there, on its owner's lease. */
const isGuestIn = (slot: string): boolean =>
  (fs.lstatSync(slot, { throwIfNoEntry: false })?.uid ?? process.geteuid?.()) === 0 &&
  process.geteuid?.() !== 0 &&
  uid !== undefined;

/** Shows cleaners in other containers that the app still runs. */
function renewClaim(mount: Mount): void {
  inCache(mount, 'the application', () => isGuestIn(mount.slot) || (markUse(mount.slot), takeLease(mount.slot, 'run')));
}

/** Writes in an archive's cache folder, which is first checked and marked as in use. */
export function inCache<T>(mount: Mount, what: string, write: () => T): T {
  try {
    return onDisk(() => {
      claim(mount);
      return write();
    });
  } catch (error) {
    throw explainFailure(mount, what, error);
  }
}
