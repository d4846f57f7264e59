import type { Stats } from 'node:fs';
import path from 'node:path';
import { codeOf, isRefusal, unless } from '../base/errors.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { makeLink } from '../base/making.ts';
import { isWindows } from '../base/paths.ts';
import { makePrivateFolder, randomName } from './cache.ts';

/**
 * The modification time of every file and link that boot-pack unpacks. It is set last, so it tells a whole and
 * unchanged file from one that was cut short or edited, and boot-pack's files from anyone else's.
 */
export const OWN_TIME = 499_162_506;

export const DRAFTS_FOLDER = 'drafts';

export const isOwn = (stats: Stats): boolean => stats.mtimeMs === OWN_TIME * 1000;

export function draftIn(slot: string): string {
  const folder = path.join(slot, DRAFTS_FOLDER);
  makePrivateFolder(folder);
  return path.join(folder, randomName());
}

export function withDraft<T>(slot: string, create: (draft: string) => T): T {
  const draft = draftIn(slot);
  try {
    return create(draft);
  } catch (error) {
    unless(isRefusal, () => fs.unlinkSync(draft));
    throw error;
  }
}

/** Windows renames nothing over a folder's link, or over a file that is read-only or runs. */
export function nameDraft(draft: string, destination: string): void {
  try {
    fs.renameSync(draft, destination);
  } catch (error) {
    const other = isWindows && codeOf(error) === 'EPERM' && fs.lstatSync(destination, { throwIfNoEntry: false });
    if (!other) throw error;
    const hasLostRace = isOwn(other) && other.size === fs.lstatSync(draft).size;
    fs.unlinkSync(hasLostRace ? draft : destination);
    if (!hasLostRace) fs.renameSync(draft, destination);
  }
}

/** Marks a whole draft as boot-pack's, and gives it its name. By path: Node's permission model refuses descriptors. */
export function placeDraft(draft: string, destination: string, mode: number): void {
  fs.utimesSync(draft, OWN_TIME, OWN_TIME);
  fs.chmodSync(draft, mode);
  nameDraft(draft, destination);
}

/** The file appears whole or not at all. Processes that race write the same bytes, so it does not matter who wins. */
export function placeFile(slot: string, destination: string, mode: number, chunks: Iterable<Uint8Array>): void {
  withDraft(slot, (draft) => {
    withFile(draft, 'wx', 0o600, (fd) => {
      for (const chunk of chunks) writeFully(fd, chunk);
    });
    placeDraft(draft, destination, mode);
  });
}

/** False where the system makes no links. */
export function placeLink(slot: string, destination: string, target: string, isToFolder = false): boolean {
  return withDraft(slot, (draft) => {
    if (!makeLink(target, destination, isToFolder, draft)) return false;
    fs.lutimesSync(draft, OWN_TIME, OWN_TIME);
    nameDraft(draft, destination);
    return true;
  });
}
