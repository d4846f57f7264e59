// Where files go that are in the way, and that boot-pack did not write.
import path from 'node:path';
import { fs } from '../../base/fs.ts';
import { ensureFolder } from '../../base/making.ts';
import { warn } from '../../base/report.ts';
import { someOf } from '../../base/text.ts';
import { RECORDS_FOLDER } from '../../format/layout.ts';
import { statOnDisk } from '../../tree/mounts.ts';
import { SET_ASIDE } from '../names.ts';

export const setAsideFolder = (root: string): string => path.join(root, RECORDS_FOLDER, SET_ASIDE);

/** `name`, or else `name.1` and so on, in a folder. */
function freeName(folder: string, name: string, mayBe?: 'isDirectory' | 'isFile'): string {
  for (let number = 0; ; number++) {
    const file = path.join(folder, number > 0 ? `${name}.${number}` : name);
    const stats = statOnDisk(file);
    if (!stats || (mayBe && stats[mayBe]())) return file;
  }
}

/** Makes room for a file, under its own path. Only a framework's cache takes the place of what went there before. */
export function placeAside(root: string, name: string, isCache = false): string {
  const parts = name.split('/');
  const folder = parts.slice(0, -1).reduce((above, part) => freeName(above, part, 'isDirectory'), setAsideFolder(root));
  ensureFolder(folder);
  return freeName(folder, parts.at(-1)!, isCache ? 'isFile' : undefined);
}

export function setAside(root: string, name: string, isCache = false): void {
  fs.renameSync(path.join(root, name), placeAside(root, name, isCache));
}

export function reportSetAside(folder: string, names: string[]): void {
  if (names.length === 0) return;
  const message = `set aside in ${folder}: ${someOf(names, 3)}`;
  warn('BOOTPACK_SET_ASIDE', message);
}
