import nodeFs from 'node:fs';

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
