import { attempt } from '../base/errors.ts';
import { fs, withFile } from '../base/fs.ts';
import { STAMP_START } from './stamp.ts';

/** Whether a path names a regular file that starts as an archive does. */
export function isArchiveFile(file: string): boolean {
  const head = Buffer.alloc(STAMP_START.length);
  if (attempt(() => fs.statSync(file).isFile())) attempt(() => withFile(file, 'r', 0, (fd) => fs.readSync(fd, head)));
  return head.toString() === STAMP_START;
}
