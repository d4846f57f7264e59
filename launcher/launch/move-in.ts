// Gives an app its home, and mounts the tree over it.
import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { isMainThread } from '../base/exit.ts';
import { fs } from '../base/fs.ts';
import { below, isWindows, isWithin } from '../base/paths.ts';
import { missingPermissionsFor } from '../base/permissions.ts';
import { debug, warn } from '../base/report.ts';
import { distrust } from '../cache/cache.ts';
import { explainToolStart, type Homeless, placeByRule } from '../home/choose.ts';
import { homeForRealFiles } from '../home/copies/whole.ts';
import { groundOf } from '../home/ground.ts';
import { Home } from '../home/home.ts';
import { homelessGround } from '../home/homeless.ts';
import { CONTENTS, CURRENT, LEDGER, STRANDED } from '../home/names.ts';
import { arrive } from '../home/releases/arrive.ts';
import { type HomePlace, isMarked } from '../home/site.ts';
import { existsOnDisk, namesOnDisk } from '../tree/disk.ts';
import type { Mount } from '../tree/mounts.ts';
import { archiveFolder, type Runtime } from '../values/runtime.ts';

function joinHome(runtime: Runtime, place: HomePlace): Home {
  const mount = runtime.mount!;
  runtime.root = place.root;
  runtime.project = path.join(place.root, runtime.manifest.project ?? '');
  runtime.home = place;
  const home = new Home(mount, place);
  mount.standOn(groundOf(home), place.root);
  return home;
}

/** A worker or a child takes its parent's word. One that is to run the archive itself, as on a restart, has to find it. */
export function joinParentsHome(runtime: Runtime, place: HomePlace): void {
  const home = joinHome(runtime, place);
  const main = isMainThread() && process.argv[1];
  home.showsArchive = Boolean(main && attempt(() => fs.realpathSync(main)) === runtime.origin.file);
}

function placeOf(mount: Mount, folder: string, wanted: string | true | undefined): HomePlace | Homeless {
  // The usual start, in a home that holds nothing else, need not load the rules.
  const manifest = path.join(folder, mount.archive.manifest.project ?? '', 'package.json');
  const isUsual = typeof wanted !== 'string' && isMarked(mount, folder) && !existsOnDisk(manifest);
  return isUsual && !distrust(fs.statSync(folder)) ? { root: folder } : placeByRule(mount, folder, wanted);
}

/** Whether this release has nothing left to do in the home, and no other has left anything there since. */
function isSettled(home: Home): boolean {
  const { mount, release, holds } = home;
  const releases = path.dirname(release);
  const has = (id: string, record: string): boolean => existsOnDisk(below(releases, id, record));
  const isAtRest = (id: string): boolean =>
    id === mount.id || id === STRANDED || (has(id, CURRENT) && (has(id, CONTENTS) || !has(id, LEDGER)));
  const hasArrived = holds === 'project' || has(mount.id, CURRENT);
  return hasArrived && !home.hasToSow() && namesOnDisk(releases).every(isAtRest);
}

/** On Windows a working directory keeps the junction, the drive or the short name that it was entered by. */
function enterByRealPath(home: string): void {
  const real = attempt(() => fs.realpathSync('.'));
  if (real && isWithin(real, home) && !isWithin(process.cwd(), home) && isMainThread()) process.chdir(real);
}

/** `wanted` is a path, true for the archive's folder, or undefined for that folder if it is the app's own. */
export function chooseHome(runtime: Runtime, wanted: string | true | undefined, entry: string): void {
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
  const choose = (): HomePlace | Homeless => placeOf(mount, folder, wanted);
  const place = runtime.isUnpacked ? homeForRealFiles(mount, folder, wanted, choose) : choose();
  if ('cause' in place) {
    if (place.warning) warn(place.warning);
    mount.standOn(homelessGround(mount, place.cause, place.warning !== undefined));
    return debug(`the app has no home: ${place.cause}`);
  }
  const home = joinHome(runtime, entry === runtime.origin.file ? place : { ...place, link: entry });
  if (isWindows) enterByRealPath(place.root);
  if (!isSettled(home)) arrive(home, runtime.isUnpacked);
}

/** A bin that the start script runs keeps a home that it has, and gets one where it starts. Says whether it is a service. */
export function chooseHomeOfBin(runtime: Runtime, entry: string): boolean {
  const [mount, folder] = [runtime.mount!, archiveFolder(runtime)];
  if (runtime.isUnpacked && missingPermissionsFor(folder)) return false;
  const isStartedThere = attempt(() => fs.realpathSync('.')) === folder;
  // A tool is started in all sorts of folders, and has to be quiet there.
  const place = isStartedThere && !isMarked(mount, folder) ? placeOf(mount, folder, undefined) : undefined;
  if (place && 'cause' in place) explainToolStart(mount, place.cause);
  else if (isStartedThere || isMarked(mount, folder)) chooseHome(runtime, undefined, entry);
  return isStartedThere && runtime.home !== undefined;
}
