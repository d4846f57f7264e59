// An archive's folder in the cache holds a file for each process that relies on it, and for each cleaner at work.
// Both sides write their own file before they look for the other's, so one of them always sees the other.
import os from 'node:os';
import path from 'node:path';
import { attempt, codeOf } from '../errors.ts';
import { fs, withFile } from '../node/fs.ts';
import { crc32 } from '../zip/zlib.ts';
import { makePrivateFolder } from './cache.ts';

export const LEASES_FOLDER = 'leases';

type Role = 'run' | 'clean';

// A process number means something only on its own machine and in its own container.
const realm = crc32(os.hostname() + attempt(() => fs.readlinkSync('/proc/self/ns/pid'))).toString(16);
const FOREIGN_LEASE_MS: Record<Role, number> = { run: 30 * 24 * 3600_000, clean: 60_000 };

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

/** Returns the function that gives the lease up. One that is never given up ends with its process. */
export function takeLease(slot: string, role: Role): () => void {
  const file = path.join(slot, LEASES_FOLDER, `${role}-${realm}-${process.pid}`);
  makePrivateFolder(path.dirname(file));
  withFile(file, 'w', 0o600, () => {});
  return () => attempt(() => fs.unlinkSync(file));
}

/** Whether a live process holds a lease. Those of dead processes are removed on the way. */
export function isLeased(slot: string, role: Role): boolean {
  const folder = path.join(slot, LEASES_FOLDER);
  let leased = false;
  for (const name of attempt(() => fs.readdirSync(folder)) ?? []) {
    const [, itsRole, itsRealm, pid] = /^(run|clean)-([0-9a-f]+)-(\d+)$/.exec(name) ?? [];
    if (!pid) continue;
    const file = path.join(folder, name);
    const age = (): number => Date.now() - (attempt(() => fs.lstatSync(file).mtimeMs) ?? 0);
    const isLive = itsRealm === realm ? isRunning(Number(pid)) : age() < FOREIGN_LEASE_MS[itsRole as Role];
    if (!isLive) attempt(() => fs.unlinkSync(file));
    else if (itsRole === role) leased = true;
  }
  return leased;
}
