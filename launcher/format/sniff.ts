import { attempt } from '../base/errors.ts';
import { fs, withFile } from '../base/fs.ts';
import { fileBlock } from '../zip/block.ts';
import { readHead, STAMP_START } from './stamp.ts';

/** Whether a path names a regular file that starts as an archive does. */
export function isArchiveFile(file: string): boolean {
  const stats = attempt(() => fs.statSync(file));
  const head =
    stats?.isFile() && attempt(() => withFile(file, 'r', 0, (fd) => readHead(fileBlock(file, fd, stats.size))));
  return Boolean(head && head[0].startsWith(STAMP_START));
}
