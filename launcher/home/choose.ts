// Decides where an app lives. Only a service's first start in a folder, and a home that is named, come here.
import path from 'node:path';
import { attempt, BootPackError, messageOf } from '../base/errors.ts';
import { ensureFolder } from '../base/folders.ts';
import { fs } from '../base/fs.ts';
import { isWritable } from '../base/paths.ts';
import { warn } from '../base/report.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import { saysMoreThanNpm } from '../format/script.ts';
import { existsOnDisk, namesOnDisk } from '../tree/disk.ts';
import type { Mount } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { readMark } from './copies/records.ts';
import { homelessGround } from './homeless.ts';
import { foreignNamesIn, holdingsOf, rootAroundProject, whyShared } from './own-folder.ts';
import { type HomePlace, isMarked } from './site.ts';

export interface Homeless {
  cause: string;
  /** Set where the app evidently needs a home. */
  warning?: BootPackError;
}

function namedHome(mount: Mount, folder: string): HomePlace {
  try {
    ensureFolder(folder);
    const root = fs.realpathSync(folder + path.sep);
    if (root === path.dirname(root)) throw new Error('it is the top of a disk');
    return { root, holds: holdingsOf(mount, root) };
  } catch (error) {
    const remedy = 'Set BOOTPACK_HOME to a folder that this user can write to.';
    throw new BootPackError('BOOTPACK_BAD_HOME', `${folder} cannot be the app's home: ${messageOf(error)}`, remedy);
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

/** A neighbour that has the name of a packed file or folder may well be the real data, of which that is a sample. */
function besideStrangers(mount: Mount, folder: string, names: string[], shared: string | undefined): Homeless {
  const places = ['', mount.archive.manifest.project ?? ''];
  const isPacked = (name: string): boolean =>
    places.some((place) => isNode(mount.find(path.posix.join(place, name), false)));
  const twin = names.find((name) => !/^(package\.json|node_modules|\..*)$/.test(name) && isPacked(name));
  const cause = shared ?? `${folder} also holds ${twin ?? names[0]}`;
  if (!twin) return { cause };
  const message = `the app uses its packed ${twin}, and not the one beside the archive, as it has no home: ${cause}`;
  return { cause, warning: new BootPackError('BOOTPACK_NO_HOME', message, remedyIn(folder)) };
}

/** The archive's folder, if it is the app's own. */
function ownFolder(mount: Mount, folder: string): HomePlace | Homeless {
  const { file, manifest, index } = mount.archive;
  const foreignNames = (): string[] => attempt(() => foreignNamesIn(mount, folder)) ?? ['what this user cannot list'];
  const shared = whyShared(folder);
  if (shared && isMarked(mount, folder)) return { cause: shared, warning: lostHome(folder, shared) };
  if (shared) return besideStrangers(mount, folder, attempt(() => namesOnDisk(folder)) ?? [], shared);
  const root = rootAroundProject(mount, folder);
  if (root) {
    const cause = root !== folder && whyShared(root);
    return cause ? { cause } : { root, holds: 'project' };
  }
  if (!isMarked(mount, folder)) {
    const foreign = foreignNames();
    // Another start of this app may have marked the folder, and written to it, since the first look.
    if (foreign.length > 0 && !isMarked(mount, folder)) {
      const former = attempt(() => formerName(folder, file));
      const renamed =
        former && lostHome(folder, `${folder} is the home of ${former}, and this app is named ${manifest.name}`);
      return { ...besideStrangers(mount, folder, foreign, undefined), ...(renamed && { warning: renamed }) };
    }
    if (index.unpack.length > 0 && !isWritable(folder)) {
      return { cause: `${folder} is read-only, and requiresUnpack needs real files` };
    }
  }
  return { root: folder, holds: holdingsOf(mount, folder) };
}

/** A tool is mostly given arguments, so a start without any was probably meant to be the service's. */
export function explainToolStart(mount: Mount, cause: string): void {
  const { file, manifest } = mount.archive;
  const isReported = process.argv.length <= 2 && saysMoreThanNpm(manifest.script);
  mount.standOn(homelessGround(mount, cause, isReported));
  const message = `the app starts as a tool, without its start script, as it has no home: ${cause}`;
  if (isReported) warn(new BootPackError('BOOTPACK_NO_HOME', message, remedyIn(path.dirname(file))));
}

/** `wanted` is a path, true for the archive's folder, or undefined for that folder if it is the app's own. */
export function placeByRule(mount: Mount, folder: string, wanted: string | true | undefined): HomePlace | Homeless {
  if (wanted === undefined) return ownFolder(mount, folder);
  return namedHome(mount, wanted === true ? (rootAroundProject(mount, folder) ?? folder) : wanted);
}
