import type { Stats } from 'node:fs';
import nodeFs from 'node:fs';
import { isRefusal, isSystemError, succeeds, unless, UNREACHABLE } from './errors.ts';

// prettier-ignore
const CALLS = [
  'access', 'chmod', 'close', 'exists', 'fchmod', 'fstat', 'fsync', 'link', 'lstat', 'lutimes', 'mkdir', 'open', 'read',
  'readFile', 'readdir', 'readlink', 'rename', 'rm', 'rmdir', 'stat', 'symlink', 'unlink', 'utimes', 'write',
] as const;

type Calls = Pick<typeof nodeFs, `${(typeof CALLS)[number]}Sync`>;

/** Node's functions as they were at launch, so that an app that wraps or mocks `fs` never sees the launcher's I/O. */
export const fs = {
  ...(Object.fromEntries(CALLS.map((name) => [`${name}Sync`, nodeFs[`${name}Sync`]])) as Calls),
  constants: nodeFs.constants,
  realpathSync: nodeFs.realpathSync.native,
};

export function writeFully(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length;) done += fs.writeSync(fd, bytes, done);
}

/** Opens a file for the length of one action. */
export function withFile<T>(file: string, flags: string, mode: number, action: (fd: number) => T): T {
  const fd = fs.openSync(file, flags, mode);
  try {
    return action(fd);
  } finally {
    fs.closeSync(fd);
  }
}

// These look at a path that may lead to nothing, and then give undefined, false or an empty list.

export const statOf = (file: string): Stats | undefined =>
  unless(UNREACHABLE, () => fs.statSync(file, { throwIfNoEntry: false }));
export const lstatOf = (file: string): Stats | undefined =>
  unless(UNREACHABLE, () => fs.lstatSync(file, { throwIfNoEntry: false }));
export const realPathOf = (file: string): string | undefined => unless(UNREACHABLE, () => fs.realpathSync(file));
export const targetOf = (link: string): string | undefined => unless(UNREACHABLE, () => fs.readlinkSync(link));
export const textIn = (file: string): string | undefined => unless(UNREACHABLE, () => fs.readFileSync(file, 'utf8'));
export const namesIn = (folder: string): string[] => unless(UNREACHABLE, () => fs.readdirSync(folder)) ?? [];

export const isFolder = (file: string): boolean => statOf(file)?.isDirectory() ?? false;
export const isFile = (file: string): boolean => statOf(file)?.isFile() ?? false;
export const permits = (file: string, mode: number): boolean => succeeds(isRefusal, () => fs.accessSync(file, mode));
export const isWritable = (file: string): boolean => permits(file, fs.constants.W_OK);

/** It may have been removed. */
export const workingFolder = (): string | undefined => unless(isSystemError, () => process.cwd());
