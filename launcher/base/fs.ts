import nodeFs from 'node:fs';

/** Node's functions as they were at launch, so that an app that wraps or mocks `fs` never sees the launcher's I/O. */
export const fs = {
  accessSync: nodeFs.accessSync,
  chmodSync: nodeFs.chmodSync,
  closeSync: nodeFs.closeSync,
  constants: nodeFs.constants,
  existsSync: nodeFs.existsSync,
  fchmodSync: nodeFs.fchmodSync,
  fstatSync: nodeFs.fstatSync,
  fsyncSync: nodeFs.fsyncSync,
  linkSync: nodeFs.linkSync,
  lstatSync: nodeFs.lstatSync,
  lutimesSync: nodeFs.lutimesSync,
  mkdirSync: nodeFs.mkdirSync,
  openSync: nodeFs.openSync,
  readFileSync: nodeFs.readFileSync,
  readSync: nodeFs.readSync,
  readdirSync: nodeFs.readdirSync,
  readlinkSync: nodeFs.readlinkSync,
  realpathSync: nodeFs.realpathSync.native,
  renameSync: nodeFs.renameSync,
  rmSync: nodeFs.rmSync,
  rmdirSync: nodeFs.rmdirSync,
  statSync: nodeFs.statSync,
  symlinkSync: nodeFs.symlinkSync,
  unlinkSync: nodeFs.unlinkSync,
  utimesSync: nodeFs.utimesSync,
  writeSync: nodeFs.writeSync,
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
