// A copy is written under another name first, so that it appears whole or not at all.
import type { Stats } from 'node:fs';
import path from 'node:path';
import { codeOf, isOneOf, READ_ONLY, succeeds, unless } from '../../base/errors.ts';
import { fs, withFile, writeFully } from '../../base/fs.ts';
import { ensureFolder } from '../../base/making.ts';
import { debug } from '../../base/report.ts';
import { randomName } from '../../cache/cache.ts';
import { isRunning } from '../../cache/leases.ts';
import { RECORDS_FOLDER } from '../../format/layout.ts';
import { absolutePath, namesOnDisk, statOnDisk } from '../../tree/mounts.ts';
import { type FileNode, modifiedSeconds } from '../../tree/tree.ts';
import { segmentsOf } from '../../zip/content.ts';
import { crc32 } from '../../zip/zlib.ts';
import type { Site } from '../site.ts';
import { harmlessManifest } from './prints.ts';

const ABANDONED_DRAFT_MS = 600_000;

const swept = new Set<string>();

export function draftIn(folder: string): string {
  ensureFolder(folder);
  for (const name of swept.has(folder) ? [] : namesOnDisk(folder).filter((each) => /^\d+-\w+$/.test(each))) {
    const file = path.join(folder, name);
    // A process number says nothing of another container, so a draft that is still growing stays.
    const age = Date.now() - (statOnDisk(file)?.ctimeMs ?? 0);
    if (age > (isRunning(parseInt(name)) ? ABANDONED_DRAFT_MS : 1000)) unless(['ENOENT'], () => fs.unlinkSync(file));
  }
  swept.add(folder);
  return path.join(folder, randomName());
}

const TIMES_OF_A_NAME = 0x10000;
const firstSecondOf = (name: string): number => 400_000_000 + (crc32(name) & 0xfff) * TIMES_OF_A_NAME;

/** An archive of the first form takes a package.json without such a time for that of another installation. */
export function hasTimeOfManifestCopy(name: string, { mtimeMs }: Stats): boolean {
  const offset = mtimeMs / 1000 - firstSecondOf(name);
  return Number.isInteger(offset) && offset >= 0 && offset < TIMES_OF_A_NAME;
}

/** A copy shows the time that the packed file showed. */
export function fillDraft(draft: string, node: FileNode, isDurable: boolean): void {
  debug(`copying ${node.path} into the home`);
  withFile(draft, 'wx', 0o600, (fd) => {
    const changed = harmlessManifest(node);
    for (const chunk of changed ? [changed] : segmentsOf(node.tree.content(node))) writeFully(fd, chunk);
    // Node's permission model refuses it.
    if (isDurable && !process.permission) fs.fsyncSync(fd);
  });
  fs.chmodSync(draft, node.member.executable ? 0o755 : 0o644);
  const isManifest = path.posix.basename(node.path) === 'package.json';
  const time = isManifest ? firstSecondOf(node.path) : modifiedSeconds(node);
  fs.utimesSync(draft, time, time);
}

/** Gives a draft its name, unless a process that raced this one has put a file there, and perhaps written to it. */
export function nameIfFree(draft: string, file: string): void {
  try {
    fs.linkSync(draft, file);
  } catch (error) {
    const hasNoHardLinks = isOneOf(error, ['EPERM', 'ENOTSUP', 'ENOSYS', 'EISDIR']);
    if (hasNoHardLinks && statOnDisk(file) === undefined) fs.renameSync(draft, file);
    else if (!hasNoHardLinks && codeOf(error) !== 'EEXIST') throw error;
  }
}

/** `name` moves the finished draft to its place. */
export function writeCopy(home: Site, node: FileNode, isDurable: boolean, name = nameIfFree): void {
  const file = absolutePath(node);
  const writeIn = (drafts: string): void => {
    const draft = draftIn(drafts);
    try {
      fillDraft(draft, node, isDurable);
      name(draft, file);
    } finally {
      unless(['ENOENT', ...READ_ONLY], () => fs.unlinkSync(draft));
    }
  };
  if (succeeds(['EXDEV', ...READ_ONLY], () => writeIn(path.join(home.records, 'drafts')))) return;
  // The file's folder is a volume of its own.
  const beside = path.join(path.dirname(file), RECORDS_FOLDER);
  for (let tries = 3; !succeeds(--tries > 0 ? ['ENOENT'] : [], () => writeIn(beside)););
  unless(['ENOENT', 'ENOTEMPTY', 'EEXIST'], () => fs.rmdirSync(beside));
}
