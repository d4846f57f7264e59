import type { Stats } from 'node:fs';
import { codeOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { onDisk } from '../tree/mounts.ts';

export const existsOnDisk = (file: string): boolean => onDisk(() => fs.existsSync(file));

/** What the disk itself has at a path. Null where it has an objection, such as a file in place of a folder. */
export function statOnDisk(file: string): Stats | null | undefined {
  try {
    return onDisk(() => fs.lstatSync(file, { throwIfNoEntry: false }));
  } catch (error) {
    if (codeOf(error)?.startsWith('E')) return null;
    throw error;
  }
}

export function namesOnDisk(folder: string): string[] {
  return existsOnDisk(folder) ? onDisk(() => fs.readdirSync(folder)) : [];
}

export const READ_ONLY = ['EROFS', 'EACCES', 'EPERM'];

export const isReadOnlyFailure = (error: unknown): boolean => READ_ONLY.includes(codeOf(error)!);

/** Runs an action for which the given error codes mean that there is nothing to do. Returns whether it was done. */
export function unless(codes: string[], action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (codes.includes(codeOf(error)!)) return false;
    throw error;
  }
}
