import fs from 'node:fs';
import path from 'node:path';
import { BootPackError, codeOf, isRefusal, isSystemError, messageOf, unless } from '../../launcher/base/errors.ts';
import { namesIn, withFile, writeFully } from '../../launcher/base/fs.ts';
import { randomName } from '../../launcher/cache/cache.ts';
import { isRunning } from '../../launcher/cache/leases.ts';

export const DRAFT_NAME = /^\.boot-pack-(\d+)-\w+\.tmp$/;

export function cannotWrite(file: string, error: unknown): unknown {
  if (!isSystemError(error)) return error;
  const isFull = codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT';
  const message = `cannot write ${file}: ${isFull ? 'the disk is full' : messageOf(error)}`;
  return new BootPackError(
    'BOOTPACK_CANNOT_WRITE',
    message,
    'Choose an --output in a folder with room that you can write to.',
  );
}

/** The nearest folder that exists, from the one that will hold `file`. Spools go there, on the same disk. */
export function existingFolderOf(file: string): string {
  const folder = path.dirname(file);
  return fs.existsSync(folder) ? folder : existingFolderOf(folder);
}

/**
 * Puts a whole file in place, or leaves the old one. It is synchronous, so that no signal handler runs while the
 * draft has a name. The draft of a build that was killed just then is removed by the next one.
 */
export function replaceFile(file: string, bytes: { chunks(): Iterable<Buffer> }, mode: number): void {
  const folder = path.dirname(file);
  const draft = path.join(folder, `.boot-pack-${randomName()}.tmp`);
  try {
    fs.mkdirSync(folder, { recursive: true });
    for (const name of namesIn(folder)) {
      const pid = DRAFT_NAME.exec(name)?.[1];
      if (pid && !isRunning(Number(pid))) unless(isRefusal, () => fs.unlinkSync(path.join(folder, name)));
    }
    withFile(draft, 'wx', mode, (fd) => {
      for (const chunk of bytes.chunks()) writeFully(fd, chunk);
      fs.fsyncSync(fd);
    });
    fs.renameSync(draft, file);
  } catch (error) {
    unless(isRefusal, () => fs.unlinkSync(draft));
    throw cannotWrite(file, error);
  }
}
