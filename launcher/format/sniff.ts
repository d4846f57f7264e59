import { unless, UNREACHABLE } from '../base/errors.ts';
import { statOf, withFile } from '../base/fs.ts';
import { fileBlock } from '../zip/block.ts';
import { readHead, STAMP_START } from './stamp.ts';

/** Whether a path names a regular file that starts as an archive does. */
export function isArchiveFile(file: string): boolean {
  const stats = statOf(file);
  const head =
    stats?.isFile() &&
    unless([...UNREACHABLE, 'BootPackError'], () =>
      withFile(file, 'r', 0, (fd) => readHead(fileBlock(file, fd, stats.size))),
    );
  return Boolean(head && head[0].startsWith(STAMP_START));
}
