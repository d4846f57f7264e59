// Makes folders and links, on systems that differ in which they allow.
import path from 'node:path';
import { codeOf, succeeds } from './errors.ts';
import { fs } from './fs.ts';
import { isWindows } from './paths.ts';
import { warn } from './report.ts';

/** Windows without the privilege, disks such as FAT, and Node's permission model. */
const NO_LINKS = ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR', 'ERR_ACCESS_DENIED'];

function tryLink(target: string, file: string, type: 'file' | 'dir' | 'junction'): boolean {
  const isMade = succeeds(NO_LINKS, () => fs.symlinkSync(target, file, type));
  // Wine reports success, and makes nothing.
  return isMade && fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;
}

/** Makes a symbolic link, or else a junction, at `draft`, for use at `file`. False where the system makes neither. */
export function makeLink(target: string, file: string, isToFolder: boolean, draft = file): boolean {
  if (tryLink(target, draft, isToFolder ? 'dir' : 'file')) return true;
  return isWindows && isToFolder && tryLink(path.resolve(file, '..', target), draft, 'junction');
}

/** For a link on disk. Windows respells a target, and a junction's is absolute. */
export function leadsTo(link: string, target: string): boolean {
  const written = fs.readlinkSync(link);
  return isWindows ? path.resolve(link, '..', written) === path.resolve(link, '..', target) : written === target;
}

/** Node's recursive mkdir reports a read-only disk as a missing folder. */
export function ensureFolder(folder: string, mayMakeParent = true): void {
  try {
    fs.mkdirSync(folder);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    if (codeOf(error) !== 'ENOENT' || !mayMakeParent) throw error;
    ensureFolder(path.dirname(folder));
    ensureFolder(folder, false);
  }
}

const reported = new Set<string>();

/** Whether the system can hold a path of the tree. One that it cannot is reported, and must not stop the others. */
export function canBeReal(name: string): boolean {
  const [unfit] = (isWindows && /^.*?[<>:"|?*][^/]*/s.exec(name)) || [];
  if (unfit && !reported.has(unfit)) {
    reported.add(unfit);
    const message = `${unfit} is not written to disk, as Windows has no such names`;
    warn('BOOTPACK_BAD_FILE_NAME', message, 'Rename it, or list it under bootpack.exclude.');
  }
  return !unfit;
}
