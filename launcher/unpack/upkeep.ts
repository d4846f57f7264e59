// Keeps what a running app has unpacked in place, for as long as it runs.
import { attempt, BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { part } from '../base/parts.ts';
import { warn } from '../base/report.ts';
import { isMainThread } from '../start/app.ts';
import { type Mount, mountAt, mounts, onDisk } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled, type TreeNode, unitOf } from '../tree/tree.ts';
import { inCache, renewClaim } from './store.ts';

const INTERVAL_MS = 60_000;

const repeat = setInterval;
const kept = new Set<Mount>();

/** A working directory that was removed stays so for the system, even when its path is made again. */
function restoreWorkingFolder(): void {
  const folder = attempt(process.cwd);
  const mount = folder ? mountAt(folder) : undefined;
  if (!mount || mount.home?.spell(folder) || !isMainThread()) return;
  const [held, named] = onDisk(() => ['.', folder!].map((file) => fs.statSync(file, { throwIfNoEntry: false })));
  if (!named || held?.ino !== named.ino || held.nlink === 0) process.chdir(folder!);
}

/** Brings back what a cleaner has taken and what nothing would ask for again. */
export function restoreUnpacked(): void {
  for (const mount of kept) if (mount.archive.index.unpack.length > 0) part('unpack').unpackRequired(mount);
  restoreWorkingFolder();
}

export function keepUp(mount: Mount): void {
  if (kept.size === 0) {
    const timer = repeat(() => {
      try {
        kept.forEach(renewClaim);
        restoreUnpacked();
      } catch (error) {
        if (!(error instanceof BootPackError)) throw error;
        warn(error);
        clearInterval(timer);
      }
    }, INTERVAL_MS).unref();
  }
  kept.add(mount);
}

const isForTheSystem = (node: TreeNode): boolean =>
  node.kind === 'link' || (node.kind === 'file' && (node.member.executable || node.path.endsWith('.node')));

/** Lets other users reach the unpacked files, though not list the cache. */
export function openToOthers(): void {
  for (const mount of mounts) {
    inCache(mount, 'the files for another user', () =>
      [mount.cache.folder, mount.slot].forEach((folder) => fs.chmodSync(folder, 0o711)),
    );
  }
}

let hasPrepared = false;

/** The new user will not be able to write to the cache, so all that may have to be real is unpacked beforehand. */
export function prepareToDropPrivileges(prepareChildren: () => void): void {
  if (hasPrepared) return;
  hasPrepared = true;
  try {
    openToOthers();
    prepareChildren();
    for (const mount of mounts) {
      const nodes = [...mount.walk(mount.root)].filter(isForTheSystem);
      const units = new Set<DirectoryNode>([mount.root, ...nodes.filter((node) => node.kind === 'file').map(unitOf)]);
      part('unpack').unpackAhead(
        mount,
        [...units],
        nodes.filter((node) => node.kind === 'link' && isInstalled(node)),
      );
    }
  } catch (error) {
    // An app that needs no real files runs with nothing writable, and one that does is told when it needs them.
    if (!(error instanceof BootPackError)) throw error;
  }
}
