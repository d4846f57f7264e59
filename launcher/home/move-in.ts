// Gives an app its home, and mounts the tree over it.
import path from 'node:path';
import { realPathOf } from '../base/fs.ts';
import { below, isWindows, isWithin } from '../base/paths.ts';
import { debug, isMainThread, warnOf } from '../base/report.ts';
import { existsOnDisk, type Mount, namesOnDisk } from '../tree/mounts.ts';
import type { Homeless, HomePlace } from '../values/launch.ts';
import { makeHome } from './choose.ts';
import { groundOf } from './ground.ts';
import { Home } from './home.ts';
import { homelessGround } from './homeless.ts';
import { CONTENTS, CURRENT, LEDGER, STRANDED } from './names.ts';
import { arrive } from './releases/arrive.ts';

function standOnHome(mount: Mount, place: HomePlace): Home {
  const home = new Home(mount, place);
  mount.standOn(groundOf(home), place.root);
  return home;
}

/** For a worker or a child. One that is to run the archive itself, as on a restart, has to find it. */
export function joinHome(mount: Mount, place: HomePlace): void {
  const main = isMainThread() && process.argv[1];
  standOnHome(mount, place).showsArchive = Boolean(main && realPathOf(main) === mount.archive.file);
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
  const real = realPathOf('.');
  if (real && isWithin(real, home) && !isWithin(process.cwd(), home) && isMainThread()) process.chdir(real);
}

/** `isFilled`: the packages are to lie there too. */
export function enterHome(mount: Mount, place: HomePlace, isFilled: boolean): void {
  const home = standOnHome(mount, place);
  if (isWindows) enterByRealPath(place.root);
  if (isSettled(home)) return;
  if (!existsOnDisk(place.root)) makeHome(place.root);
  arrive(home, isFilled);
}

export function doWithoutHome(mount: Mount | undefined, { cause, warning }: Homeless): void {
  if (warning) warnOf(warning);
  mount?.standOn(homelessGround(mount, cause, warning !== undefined));
  debug(`the app has no home: ${cause}`);
}
