import fs from 'node:fs';
import { decodeText } from '../../launcher/base/text.ts';
import { unreadable } from '../common/notices.ts';
import { isExecutable } from './executable.ts';

/** A file, or an empty folder. Its bytes are in `bytes`, or else at `source` as it was when the plan was made. */
export interface PlannedFile {
  /** From the top of its package, or from the tree's root for the application. */
  name: string;
  isDirectory: boolean;
  executable: boolean;
  size: number;
  bytes?: Buffer;
  source?: string;
  modifiedMs?: number;
  changedMs?: number;
  inode?: number;
}

export function plannedFile(name: string, source: string, stats: fs.Stats): PlannedFile {
  const { size, mtimeMs, ctimeMs, ino } = stats;
  const executable = isExecutable(source, stats);
  return { name, isDirectory: false, executable, size, source, modifiedMs: mtimeMs, changedMs: ctimeMs, inode: ino };
}

export function textOf({ bytes, source }: PlannedFile): string {
  try {
    return decodeText(bytes ?? fs.readFileSync(source!));
  } catch (error) {
    throw unreadable(source!, error);
  }
}

export const withBytes = (
  { name, executable, modifiedMs }: Pick<PlannedFile, 'name' | 'executable' | 'modifiedMs'>,
  bytes: Buffer,
): PlannedFile => {
  return { name, executable, isDirectory: false, size: bytes.length, bytes, modifiedMs };
};
