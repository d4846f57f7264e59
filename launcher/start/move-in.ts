// Gives an app its home, and mounts the tree over it.
import path from 'node:path';
import { archiveFolder, type Runtime } from '../app/runtime.ts';
import { attempt, BootPackError } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { fs } from '../base/fs.ts';
import { below, isWindows, isWithin } from '../base/paths.ts';
import { debug, warn } from '../base/report.ts';
import { distrust } from '../cache/cache.ts';
import { archivesFolder, namedHome, ownFolder } from '../home/choose.ts' with { loading: 'on demand' };
import { existsOnDisk, namesOnDisk } from '../home/disk.ts';
import { Home, type HomePlace, isMarked } from '../home/home.ts';
import { arrive } from '../home/release.ts' with { loading: 'on demand' };
import { homeForRealFiles } from '../home/whole.ts' with { loading: 'on demand' };
import type { Mount } from '../tree/mounts.ts';

/** For a worker or a child too, which takes its parent's word. */
export function joinHome(runtime: Runtime, place: HomePlace): Home {
  const mount = runtime.mount!;
  mount.path = runtime.root = place.root;
  runtime.project = path.join(place.root, runtime.manifest.project ?? '');
  runtime.home = place;
  return (mount.overlay = new Home(mount, place));
}

function placeOf(mount: Mount, folder: string, wanted: string | true | undefined): HomePlace | string {
  if (typeof wanted === 'string') return namedHome(mount, wanted);
  // The usual start, in a home that holds nothing else, need not load the rules.
  const manifest = path.join(folder, mount.archive.manifest.project ?? '', 'package.json');
  if (isMarked(mount, folder) && !existsOnDisk(manifest) && !distrust(fs.statSync(folder))) return { root: folder };
  return wanted ? archivesFolder(mount, folder) : ownFolder(mount, folder);
}

/** On Windows a working directory keeps the junction, the drive or the short name that it was entered by. */
function enterByRealPath(home: string): void {
  const real = attempt(() => fs.realpathSync('.'));
  if (real && isWithin(real, home) && !isWithin(process.cwd(), home) && isMainThread()) process.chdir(real);
}

/** `wanted` is a path, true for the archive's folder, or undefined for that folder if it is the app's own. */
export function chooseHome(runtime: Runtime, wanted: string | true | undefined): void {
  const { mount } = runtime;
  const folder = archiveFolder(runtime);
  if (!mount) {
    const remedy = `It keeps its data in ${runtime.project}: put a volume or a link there.`;
    const ignored = new BootPackError(
      'BOOTPACK_HOME_IGNORED',
      'the home is not used: the app runs from real files',
      remedy,
    );
    return wanted === true || wanted === folder ? undefined : warn(ignored);
  }
  const choose = (): HomePlace | string => placeOf(mount, folder, wanted);
  const place = runtime.isUnpacked ? homeForRealFiles(mount, folder, wanted, choose) : choose();
  if (typeof place === 'string') return debug(`the app has no home: ${(mount.homelessness = place)}`);
  const home = joinHome(runtime, place);
  if (isWindows) enterByRealPath(place.root);
  const releases = namesOnDisk(path.dirname(home.release));
  const hasArrived = place.holds === 'project' || existsOnDisk(below(home.release, 'current'));
  if (!hasArrived || releases.some((id) => id !== mount.id)) arrive(home, runtime.isUnpacked);
}
