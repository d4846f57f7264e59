// Decides where an app lives.
import path from 'node:path';
import { BootPackError, messageOf, unless, UNREACHABLE } from '../base/errors.ts';
import { fs, isWritable, namesIn, realPathOf } from '../base/fs.ts';
import { ensureFolder } from '../base/making.ts';
import { missingPermissionsFor } from '../base/permissions.ts';
import { distrust } from '../cache/cache.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import { saysMoreThanNpm } from '../format/script.ts';
import { existsOnDisk, type Mount, namesOnDisk, onDisk, statOnDisk } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { archiveFolder, type HomeWish, type Opened } from '../values/app.ts';
import type { Homeless, HomePlace } from '../values/launch.ts';
import { readMark } from './copies/records.ts';
import { holdingsOf, isForeign, rootAroundProject, whyShared } from './own-folder.ts';
import { isMarked } from './site.ts';

function badHome(folder: string, error: unknown): BootPackError {
  const remedy = 'Set BOOTPACK_HOME to a folder that this user can write to.';
  return new BootPackError('BOOTPACK_BAD_HOME', `${folder} cannot be the app's home: ${messageOf(error)}`, remedy);
}

/** The real path that a folder has, or will have once it is made. */
function realPathToBe(folder: string): string {
  const above = path.dirname(folder);
  if (statOnDisk(folder) !== undefined || above === folder) return fs.realpathSync(folder + path.sep);
  // Node's permission model may hide the folder above the one that it grants.
  return process.permission?.has('fs.read', above) === false
    ? folder
    : path.join(realPathToBe(above), path.basename(folder));
}

function namedHome(mount: Mount, folder: string): HomePlace {
  try {
    const root = realPathToBe(folder);
    if (root === path.dirname(root)) throw new Error('it is the top of a disk');
    return { root, holds: holdingsOf(mount, root) };
  } catch (error) {
    throw badHome(folder, error);
  }
}

export function makeHome(root: string): void {
  try {
    ensureFolder(root);
  } catch (error) {
    throw badHome(root, error);
  }
}

/** The name of an app that has lived in the folder, and whose archive this one has replaced. */
function formerName(folder: string, archive: string): string | undefined {
  const records = path.join(folder, RECORDS_FOLDER);
  const isReplaced = (file: string): boolean => file === archive || !existsOnDisk(file);
  return namesOnDisk(records)
    .map((app) => readMark(path.join(records, app)))
    .find((mark) => mark?.archive && isReplaced(path.join(folder, mark.archive)))?.name;
}

const remedyIn = (folder: string): string => `To use it all the same, set BOOTPACK_HOME=${folder}.`;

/** Data that an app can no longer see must not go unmentioned. */
const lostHome = (folder: string, cause: string): BootPackError =>
  new BootPackError('BOOTPACK_HOME_IGNORED', `the app runs without its home and its data: ${cause}`, remedyIn(folder));

/** The neighbours that have the name of a packed file or folder. One may well be the real data, of which that is a sample. */
function twinsIn(mount: Mount, folder: string): string[] {
  const places = ['', mount.archive.manifest.project ?? ''];
  const isPacked = (name: string): boolean =>
    places.some((place) => isNode(mount.find(path.posix.join(place, name), false)));
  return onDisk(() => namesIn(folder)).filter(
    (name) => !/^(package\.json|node_modules|\..*)$/.test(name) && isPacked(name),
  );
}

function besideStrangers(folder: string, cause: string, twin: string | undefined): Homeless {
  if (!twin) return { cause };
  const message = `the app uses its packed ${twin}, and not the one beside the archive, as it has no home: ${cause}`;
  return { cause, warning: new BootPackError('BOOTPACK_NO_HOME', message, remedyIn(folder)) };
}

/** The archive's folder, if it is the app's own. */
function ownFolder(mount: Mount, folder: string): HomePlace | Homeless {
  const { file, manifest, index } = mount.archive;
  const firstForeign = (list: () => string[]): string | undefined =>
    unless(UNREACHABLE, () => list().find((name) => isForeign(mount, folder, name)) ?? '');
  const shared = whyShared(folder);
  if (shared && isMarked(mount, folder)) return { cause: shared, warning: lostHome(folder, shared) };
  if (shared) return besideStrangers(folder, shared, twinsIn(mount, folder)[0]);
  const root = rootAroundProject(mount, folder);
  if (root) {
    const cause = root !== folder && whyShared(root);
    return cause ? { cause } : { root, holds: 'project' };
  }
  if (!isMarked(mount, folder)) {
    const foreign = firstForeign(() => namesOnDisk(folder)) ?? 'what this user cannot list';
    // Another start of this app may have marked the folder, and written to it, since the first look.
    if (foreign && !isMarked(mount, folder)) {
      const former = unless(UNREACHABLE, () => formerName(folder, file));
      const renamed =
        former && lostHome(folder, `${folder} is the home of ${former}, and this app is named ${manifest.name}`);
      const twin = firstForeign(() => twinsIn(mount, folder));
      const homeless = besideStrangers(folder, `${folder} also holds ${twin || foreign}`, twin);
      return { ...homeless, ...(renamed && { warning: renamed }) };
    }
    if (index.unpack.length > 0 && !isWritable(folder)) {
      return { cause: `${folder} is read-only, and requiresUnpack needs real files` };
    }
  }
  return { root: folder, holds: holdingsOf(mount, folder) };
}

export function placeByRule({ mount, folder, wanted }: HomeWish): HomePlace | Homeless {
  // The usual start, in a home that holds nothing else, need not go through the rules.
  const manifest = path.join(folder, mount.archive.manifest.project ?? '', 'package.json');
  const isUsual = typeof wanted !== 'string' && isMarked(mount, folder) && !existsOnDisk(manifest);
  if (isUsual && !distrust(fs.statSync(folder))) return { root: folder };
  if (wanted === undefined) return ownFolder(mount, folder);
  return namedHome(mount, wanted === true ? (rootAroundProject(mount, folder) ?? folder) : wanted);
}

export function chooseHome(opened: Opened, wanted: string | true | undefined): HomePlace | Homeless | undefined {
  const [{ mount, mode }, folder] = [opened, archiveFolder(opened)];
  if (mount) return mode.placeHome({ mount, folder, wanted }, placeByRule);
  if (wanted === true || wanted === folder) return undefined;
  const cause = 'the app runs from real files';
  const remedy = `It keeps its data in ${folder}: put a volume or a link there.`;
  return { cause, warning: new BootPackError('BOOTPACK_HOME_IGNORED', `the home is not used: ${cause}`, remedy) };
}

/** A bin that the start script runs keeps a home that it has, and gets one where it starts. */
export function chooseHomeOfBin(opened: Opened): HomePlace | Homeless | undefined {
  const [{ mount, manifest }, folder] = [opened, archiveFolder(opened)];
  if (!mount || (process.permission && missingPermissionsFor(folder))) return undefined;
  if (isMarked(mount, folder)) return chooseHome(opened, undefined);
  // A tool is started in all sorts of folders, and has to be quiet there.
  if (realPathOf('.') !== folder) return undefined;
  const place = placeByRule({ mount, folder, wanted: undefined });
  if (!('cause' in place)) return chooseHome(opened, undefined);
  // A tool is mostly given arguments, so a start without any was probably meant to be the service's.
  if (process.argv.length > 2 || !saysMoreThanNpm(manifest.script)) return { cause: place.cause };
  const message = `the app starts as a tool, without its start script, as it has no home: ${place.cause}`;
  return { cause: place.cause, warning: new BootPackError('BOOTPACK_NO_HOME', message, remedyIn(folder)) };
}
