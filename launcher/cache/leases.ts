// A folder holds a file for each process that relies on it, and for each that is changing it.
// Each side writes its own file before it looks for the other's, so one of them always sees the other.
import path from 'node:path';
import { BootPackError, codeOf, isRefusal, unless } from '../base/errors.ts';
import { fs, lstatOf, namesIn, targetOf, withFile } from '../base/fs.ts';
import { ensureFolder } from '../base/making.ts';
import { crc32 } from '../zip/zlib.ts';

export const LEASES_FOLDER = 'leases';

/** In the cache: an app, and a cleaner. In a home: a running release, and whoever has the sole right to change it. */
type Role = 'run' | 'clean' | 'live' | 'lock';

let realm: string | undefined;

/** A process number means something only on its own machine and in its own container. */
const ownRealm = (): string =>
  (realm ??= crc32(process.getBuiltinModule('node:os').hostname() + targetOf('/proc/self/ns/pid')).toString(16));

/** Holders renew their leases well within these. */
const LIFETIME_MS: Record<Role, number> = { run: 30 * 24 * 3600_000, clean: 5000, live: 300_000, lock: 60_000 };

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

export const pause = (ms: number): void => void Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

/** Returns the function that gives the lease up. One that is never given up ends with its process. */
export function takeLease(folder: string, role: Role, suffix = ''): () => void {
  const file = path.join(folder, LEASES_FOLDER, `${role}-${ownRealm()}-${process.pid}${suffix}`);
  ensureFolder(path.dirname(file));
  withFile(file, 'w', 0o600, () => {});
  return () => unless(isRefusal, () => fs.unlinkSync(file));
}

/** The leases that live processes hold. Those of dead ones are removed on the way. */
function liveLeases(folder: string, role: Role): string[] {
  const leases = path.join(folder, LEASES_FOLDER);
  return namesIn(leases).filter((name) => {
    const [, itsRole, itsRealm, pid] = /^(run|clean|live|lock)-([0-9a-f]+)-(\d+)(-\w+)?$/.exec(name) ?? [];
    if (!pid) return false;
    const file = path.join(leases, name);
    const age = Date.now() - (lstatOf(file)?.ctimeMs ?? 0);
    const isFresh = Math.abs(age) < LIFETIME_MS[itsRole as Role];
    // A restarted container hands out the same numbers again, so what others wait for has to expire in any case.
    const isAwaited = itsRole === 'clean' || itsRole === 'lock';
    const isLive = itsRealm === ownRealm() ? isRunning(Number(pid)) && (isFresh || !isAwaited) : isFresh;
    if (!isLive) unless(isRefusal, () => fs.unlinkSync(file));
    return isLive && itsRole === role;
  });
}

export const isLeased = (folder: string, role: Role): boolean => liveLeases(folder, role).length > 0;

/** Runs an action that no other process or thread runs on the same folder at the same time. */
export function withLock(folder: string, action: () => void): void {
  const deadline = Date.now() + 2 * LIFETIME_MS.lock;
  const suffix = `-${Math.random().toString(36).slice(2)}`;
  for (;;) {
    const release = takeLease(folder, 'lock', suffix);
    try {
      if (liveLeases(folder, 'lock').every((name) => name.endsWith(suffix))) return action();
    } finally {
      release();
    }
    if (Date.now() > deadline) {
      throw new BootPackError('BOOTPACK_BAD_HOME', `other processes keep ${folder} locked`, 'Start the app again.');
    }
    pause(2 + Math.random() * 30);
  }
}
