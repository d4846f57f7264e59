import type { Stats } from 'node:fs';
import { codeOf, isRefusal } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { onDisk } from './mounts.ts';

export const existsOnDisk = (file: string): boolean => onDisk(() => fs.existsSync(file));

/** What the disk itself has at a path. Null where it has an objection, such as a file in place of a folder. */
export function statOnDisk(file: string): Stats | null | undefined {
  try {
    return onDisk(() => fs.lstatSync(file, { throwIfNoEntry: false }));
  } catch (error) {
    if (isRefusal(error) || codeOf(error) === 'ERR_INVALID_ARG_VALUE') return null;
    throw error;
  }
}

export function namesOnDisk(folder: string): string[] {
  return existsOnDisk(folder) ? onDisk(() => fs.readdirSync(folder)) : [];
}
