import path from 'node:path';
import { codeOf } from './errors.ts';
import { fs } from './fs.ts';

/** Node's recursive mkdir reports a read-only disk as a missing folder. */
export function ensureFolder(folder: string, mayMakeParent = true): void {
  try {
    fs.mkdirSync(folder);
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return;
    if (codeOf(error) !== 'ENOENT' || !mayMakeParent) throw error;
    ensureFolder(path.dirname(folder));
    ensureFolder(folder, false);
  }
}
