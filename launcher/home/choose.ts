// Decides where an app lives. Only a service's first start in a folder, and a home that is named, come here.
import path from 'node:path';
import { attempt, BootPackError, messageOf } from '../base/errors.ts';
import { ensureFolder } from '../base/folders.ts';
import { fs } from '../base/fs.ts';
import { isWritable } from '../base/paths.ts';
import { warn } from '../base/report.ts';
import { RECORDS_FOLDER } from '../format/layout.ts';
import type { Mount } from '../tree/mounts.ts';
import { namesOnDisk } from './disk.ts';
import { type HomePlace, isMarked, MARK, recordsOf } from './home.ts';
import { foreignNameIn, holdingsOf, rootAroundProject, whyShared } from './own-folder.ts';

export function namedHome(mount: Mount, folder: string): HomePlace {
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

/** For the setting `true`. */
export const archivesFolder = (mount: Mount, folder: string): HomePlace =>
  namedHome(mount, rootAroundProject(mount, folder) ?? folder);

/** The name under which an archive with this file name has lived in the folder. */
function formerName(folder: string, archive: string): string | undefined {
  const records = path.join(folder, RECORDS_FOLDER);
  return namesOnDisk(records)
    .map((app) => attempt(() => JSON.parse(fs.readFileSync(path.join(records, app, MARK), 'utf8'))))
    .find((mark) => mark?.archive === path.basename(archive))?.name;
}

/** Data that an app can no longer see must not go unmentioned. */
export function warnOfLostHome(folder: string, cause: string): void {
  const remedy = `To use it all the same, set BOOTPACK_HOME=${folder}.`;
  warn(new BootPackError('BOOTPACK_HOME_IGNORED', `the app runs without its home and its data: ${cause}`, remedy));
}

/** The archive's folder, if it is the app's own; else why it is not. */
export function ownFolder(mount: Mount, folder: string): HomePlace | string {
  const { file, manifest, index } = mount.archive;
  const records = recordsOf(folder, manifest.name);
  const shared = whyShared(folder);
  if (shared && isMarked(mount, folder)) warnOfLostHome(folder, shared);
  if (shared) return shared;
  const root = rootAroundProject(mount, folder);
  if (root) return (root !== folder && whyShared(root)) || { root, holds: 'project' };
  if (!isMarked(mount, folder)) {
    const foreign = attempt(() => foreignNameIn(folder, file, records) ?? '') ?? 'what this user cannot list';
    // Another start of this app may have marked the folder, and written to it, since the first look.
    if (foreign && !isMarked(mount, folder)) {
      const former = attempt(() => formerName(folder, file));
      if (former) warnOfLostHome(folder, `${folder} is the home of ${former}, and this app is named ${manifest.name}`);
      return `${folder} also holds ${foreign}`;
    }
    if (index.unpack.length > 0 && !isWritable(folder)) {
      return `${folder} is read-only, and requiresUnpack needs real files`;
    }
  }
  return { root: folder, holds: holdingsOf(mount, folder) };
}
