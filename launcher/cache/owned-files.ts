import type { Stats } from 'node:fs';
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { makePrivateFolder, randomName } from './cache.ts';

/**
 * The modification time of every file and link that boot-pack unpacks. It is set last, so it tells a whole and
 * unchanged file from one that was cut short or edited, and boot-pack's files from anyone else's.
 */
const OWN_TIME = 499_162_506;

export const DRAFTS_FOLDER = 'drafts';

export const isOwn = (stats: Stats): boolean => stats.mtimeMs === OWN_TIME * 1000;

export function draftIn(slot: string): string {
  const folder = path.join(slot, DRAFTS_FOLDER);
  makePrivateFolder(folder);
  return path.join(folder, randomName());
}

function place(slot: string, create: (draft: string) => void): void {
  const draft = draftIn(slot);
  try {
    create(draft);
  } catch (error) {
    attempt(() => fs.unlinkSync(draft));
    throw error;
  }
}

/** Marks a whole draft as boot-pack's, and gives it its name. By path: Node's permission model refuses descriptors. */
export function placeDraft(draft: string, destination: string, mode: number): void {
  fs.utimesSync(draft, OWN_TIME, OWN_TIME);
  fs.chmodSync(draft, mode);
  fs.renameSync(draft, destination);
}

/** The file appears whole or not at all. Processes that race write the same bytes, so it does not matter who wins. */
export function placeFile(slot: string, destination: string, mode: number, chunks: Iterable<Uint8Array>): void {
  place(slot, (draft) => {
    withFile(draft, 'wx', 0o600, (fd) => {
      for (const chunk of chunks) writeFully(fd, chunk);
    });
    placeDraft(draft, destination, mode);
  });
}

export function placeLink(slot: string, destination: string, target: string): void {
  place(slot, (draft) => {
    fs.symlinkSync(target, draft, 'dir');
    fs.lutimesSync(draft, OWN_TIME, OWN_TIME);
    fs.renameSync(draft, destination);
  });
}
