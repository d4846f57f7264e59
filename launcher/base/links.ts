import path from 'node:path';
import { isOneOf } from './errors.ts';
import { fs } from './fs.ts';
import { isWindows } from './paths.ts';

/** Windows without the privilege, disks such as FAT, and Node's permission model. */
const NO_LINKS = ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR', 'ERR_ACCESS_DENIED'];

function tryLink(target: string, file: string, type: 'file' | 'dir' | 'junction'): boolean {
  try {
    fs.symlinkSync(target, file, type);
  } catch (error) {
    if (isOneOf(error, NO_LINKS)) return false;
    throw error;
  }
  // Wine reports success, and makes nothing.
  return fs.lstatSync(file, { throwIfNoEntry: false }) !== undefined;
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
