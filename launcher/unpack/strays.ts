// Addons, children and an app that runs unpacked can write into the app's folders in the cache. What lands there is reported.
import path from 'node:path';
import { fs, namesIn } from '../base/fs.ts';
import { warn } from '../base/report.ts';
import { repeat } from '../base/timers.ts';
import { isOwn } from '../cache/owned-files.ts';
import { atExit } from '../node/processes/endings.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';

const INTERVAL_MS = 5000;
/** Packages, and caches that cost nothing to lose. */
const PASSED_OVER = ['node_modules', '__pycache__'];

/** With whether the app itself runs from those files. */
const watched = new Map<Mount, boolean>();
const reported = new Set<string>();

function* straysIn(folder: string): Generator<string> {
  for (const name of namesIn(folder)) {
    const file = path.join(folder, name);
    const stats = PASSED_OVER.includes(name) ? undefined : fs.lstatSync(file, { throwIfNoEntry: false });
    if (stats?.isDirectory()) yield* straysIn(file);
    else if (stats && !isOwn(stats)) yield file;
  }
}

export function reportStrays(): void {
  for (const [{ store }, isRunFrom] of watched) {
    const strays = onDisk(() => [...straysIn(store)]).filter((file) => !reported.has(file));
    if (strays.length === 0) continue;
    for (const file of strays) reported.add(file);
    const others = strays.length > 1 ? ` and ${strays.length - 1} more` : '';
    const message = !isRunFrom
      ? `an addon or a child wrote ${strays[0]}${others} into the cache, where the app does not see it and it will be lost`
      : `the app wrote ${strays[0]}${others} into the cache, where it will be lost`;
    const remedy = 'Set BOOTPACK_HOME to a writable folder for the data of this app.';
    warn('BOOTPACK_WRITE_IN_CACHE', message, remedy);
  }
}

export function watchForStrays(mount: Mount, isRunFrom = watched.get(mount) ?? false): void {
  if (watched.size === 0) {
    repeat(reportStrays, INTERVAL_MS).unref();
    atExit(reportStrays);
  }
  watched.set(mount, isRunFrom);
}
