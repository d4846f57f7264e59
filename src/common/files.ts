import fs from 'node:fs';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { withFile } from '../../launcher/base/fs.ts';
import { byText } from './in-order.ts';
import { unreadable } from './notices.ts';

/** Up to `length` bytes of a file. A negative position counts from the end. */
export function readBytes(file: string, length: number, position = 0): Buffer {
  return withFile(file, 'r', 0, (fd) => {
    const bytes = Buffer.alloc(length);
    const start = position < 0 ? Math.max(0, fs.fstatSync(fd).size + position) : position;
    return bytes.subarray(0, fs.readSync(fd, bytes, 0, length, start));
  });
}

export function listFolder(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true }).sort(byText(({ name }) => name));
  } catch (error) {
    throw unreadable(folder, error);
  }
}

/** Undefined if the path leads to nothing. It is spelled as Node's loaders would, which the system's own call may not do. */
export const followLinks = (file: string): string | undefined => unless(UNREACHABLE, () => fs.realpathSync(file));
