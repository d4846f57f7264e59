import type { Stats } from 'node:fs';
import path from 'node:path';
import { fs, withFile } from '../base/fs.ts';
import { below } from '../base/paths.ts';

export interface Cache {
  /** A real path. It need not exist yet. */
  folder: string;
  /** Why BOOTPACK_CACHE was passed over, to be said if real files are ever needed. */
  complaint?: string;
  /** Set on a folder with a random name, which no later run will look at. */
  throwaway?: boolean;
  /** For such a one: the folder that could not be used. */
  usual?: string;
}

export const uid = process.geteuid?.();

/** Why a folder may not hold code that this user will run. */
export function distrust(stats: Stats): string | undefined {
  if (!stats.isDirectory()) return stats.isSymbolicLink() ? 'it is a symbolic link' : 'it is not a folder';
  if (uid === undefined) return undefined;
  if (stats.uid !== uid && stats.uid !== 0) return 'another user owns it';
  return stats.mode & 0o022 ? 'other users can write to it' : undefined;
}

/** Folders are created exclusively and checked afterwards, so this need not be unguessable. */
export const randomName = (): string => `${process.pid}-${Math.random().toString(36).slice(2)}`;

/** Creates a folder that only this user can write to, or checks that the existing one is such. */
export function makePrivateFolder(folder: string): void {
  fs.mkdirSync(folder, { recursive: true, mode: 0o700 });
  const problem = distrust(fs.lstatSync(folder));
  if (problem) throw Object.assign(new Error(`${folder} is not trusted: ${problem}`), { code: 'UNTRUSTED' });
}

/** An empty file in an archive's cache folder. Its time is that of the last use, to within a day. */
export const USE_MARKER = 'used';

export const ONE_DAY_MS = 24 * 3600_000;

/** Zero if the folder has never been used. */
export const lastUse = (slot: string): number =>
  fs.lstatSync(below(slot, USE_MARKER), { throwIfNoEntry: false })?.mtimeMs ?? 0;

export function markUse(slot: string): void {
  makePrivateFolder(path.dirname(slot));
  makePrivateFolder(slot);
  withFile(below(slot, USE_MARKER), 'w', 0o600, () => {});
}
