// A single executable application is Node's program, with a script as a resource and one character changed.

import path from 'node:path';
import { FUSE } from '../../base/binaries.ts';

/** Makes plain Node of it again, in place. */
export function switchOffEmbeddedScript(program: Buffer): Buffer {
  program.write('0', program.indexOf(FUSE) + FUSE.length);
  return program;
}

/** Started again, a Windows executable would run its app again. So children get the plain copy of its Node in `slot`. */
export function standInForNode(slot: string): void {
  if (!process.getBuiltinModule('node:sea').isSea()) return;
  process.argv[0] = process.execPath = path.join(slot, 'node.exe');
  if (!process.env.PATH?.includes(slot)) {
    process.env.PATH = [slot, process.env.PATH ?? []].flat().join(path.delimiter);
  }
}
