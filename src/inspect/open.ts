import fs from 'node:fs';
import { BootPackError, codeOf } from '../../launcher/base/errors.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { unreadable } from '../common/notices.ts';

/** Opens an archive for the length of one action. */
export async function withArchiveFile<T>(file: string, use: (archive: ZipArchive) => T | Promise<T>): Promise<T> {
  let fd: number;
  try {
    // A pipe that nobody writes to would otherwise hold the open up for ever.
    fd = fs.openSync(file, fs.constants.O_RDONLY | (fs.constants.O_NONBLOCK ?? 0));
  } catch (error) {
    if (codeOf(error) !== 'ENOENT') throw Object.assign(unreadable(file, error), { remedy: 'Make it readable.' });
    throw new BootPackError(
      'BOOTPACK_NO_ARCHIVE',
      `${file} does not exist`,
      'Give the path of a file that "boot-pack build" wrote.',
    );
  }
  try {
    return await use(new ZipArchive(file, fd));
  } finally {
    fs.closeSync(fd);
  }
}
