// A single executable application is Node's program, with a script as a resource and one character changed.

import { FUSE } from '../../base/binaries.ts';

export const isSingleExecutable = (): boolean => process.getBuiltinModule('node:sea').isSea();

/** Makes plain Node of it again, in place. */
export function switchOffEmbeddedScript(program: Buffer): Buffer {
  program.write('0', program.indexOf(FUSE) + FUSE.length);
  return program;
}
