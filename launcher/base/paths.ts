import path from 'node:path';
import { fs } from './fs.ts';

export const isWindows = process.platform === 'win32';

/** Whether names that differ only in case are one name. On macOS that depends on the disk, so Node's own is asked. */
export const isCaseBlind =
  isWindows || (process.platform === 'darwin' && fs.existsSync(process.execPath.toUpperCase()));

/** Of the same length, and equal for paths that name the same. */
export const comparable = (text: string): string =>
  isCaseBlind ? text.replace(/[^\u0130]+/g, (run) => run.toLowerCase().replaceAll('/', path.sep)) : text;

/** path.join for a tidy folder and plain names. That one goes through every character, which a start can feel. */
export const below = (folder: string, ...names: string[]): string =>
  (folder.endsWith(path.sep) ? folder : folder + path.sep) + names.join(path.sep);

/** Both paths are absolute and normalised. */
export function isWithin(file: string, folder: string): boolean {
  const { length } = folder;
  if (file.length !== length && file[length] !== path.sep && folder[length - 1] !== path.sep) return false;
  return file.startsWith(folder) || (isCaseBlind && comparable(file.slice(0, length)) === comparable(folder));
}

/** A path, given as text or as bytes, as plain text. Windows takes either slash, and tidies a path before it looks. */
export function pathText(file: unknown): string | undefined {
  if (typeof file !== 'string') return file instanceof Uint8Array ? pathText(Buffer.from(file).toString()) : undefined;
  return isWindows && file
    ? path.resolve(file.replace(/^\\\\\?\\(UNC\\)?/, (_prefix, unc) => (unc ? '\\\\' : '')))
    : file;
}
