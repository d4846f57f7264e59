// Gives an app its home, and mounts the tree over it.
import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { part } from '../base/parts.ts';
import { debug, warn } from '../base/report.ts';
import { archiveFolder } from './app.ts';
import type { Runtime } from '../app/runtime.ts';
import type { Mount } from '../tree/mounts.ts';
import { distrust } from '../cache/cache.ts';
import { existsOnDisk, namesOnDisk } from '../home/disk.ts';
import { Home, type HomePlace, MARK, recordsOf } from '../home/home.ts';

export { serveHome } from '../fs/home-calls.ts';

/** For a worker or a child too, which takes its parent's word. */
export function joinHome(runtime: Runtime, place: HomePlace): Home {
  const mount = runtime.mount!;
  mount.path = runtime.root = place.root;
  runtime.project = path.join(place.root, runtime.manifest.project ?? '');
  runtime.home = place;
  return (mount.home = new Home(mount, place));
}

const isMarked = (mount: Mount, folder: string): boolean =>
  existsOnDisk(path.join(recordsOf(folder, mount.archive.manifest.name), MARK));

function placeOf(mount: Mount, folder: string, wanted: string | true | undefined): HomePlace | string {
  if (typeof wanted === 'string') return part('homeChoice').namedHome(mount, wanted);
  // The usual start, in a home that holds nothing else, need not load the rules.
  const manifest = path.join(folder, mount.archive.manifest.project ?? '', 'package.json');
  if (isMarked(mount, folder) && !existsOnDisk(manifest) && !distrust(fs.statSync(folder))) return { root: folder };
  return wanted ? part('homeChoice').archivesFolder(mount, folder) : part('homeChoice').ownFolder(mount, folder);
}

/** `wanted` is a path, true for the archive's folder, or undefined for that folder if it is the app's own. */
export function chooseHome(runtime: Runtime, wanted: string | true | undefined, hasInternals: boolean): void {
  const { mount } = runtime;
  const folder = archiveFolder(runtime);
  if (!mount || !hasInternals) {
    const isMissed = mount ? wanted || attempt(() => isMarked(mount, folder)) : wanted !== true && wanted !== folder;
    const [cause, remedy] = mount
      ? ['a home needs access that this Node denies', 'Run it without --permission.']
      : ['the app runs from real files', `It keeps its data in ${runtime.project}: put a volume or a link there.`];
    if (isMissed) warn(new BootPackError('BOOTPACK_HOME_IGNORED', `the home is not used: ${cause}`, remedy));
    return;
  }
  const place = placeOf(mount, folder, wanted);
  if (typeof place === 'string') return debug(`the app has no home: ${(mount.homelessness = place)}`);
  const home = joinHome(runtime, place);
  const releases = namesOnDisk(path.dirname(home.release));
  const hasArrived = place.holds === 'project' || existsOnDisk(path.join(home.release, 'current'));
  if (!hasArrived || releases.some((id) => id !== mount.id)) part('homeRelease').arrive(home);
}
