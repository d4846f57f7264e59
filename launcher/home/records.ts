// What boot-pack keeps in a home about its own doings there. docs/format.md describes the files.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { ensureFolder } from '../base/folders.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { leadsTo } from '../base/links.ts';
import { isLeased, takeLease } from '../cache/leases.ts';
import { chunksOf, fileBlock } from '../zip/block.ts';
import { crcOfChunks } from '../zip/zlib.ts';
import { existsOnDisk, READ_ONLY, statOnDisk, unless } from './disk.ts';
import type { Home } from './home.ts';

/** Things that were put into the home together, and that a later release replaces together or not at all. */
export interface Placed {
  /** By path in the tree: "folder", "link TARGET" or "file SIZE CRC". */
  prints: Record<string, string>;
  /** Set where a running process may hold it open, and write to it later. */
  use?: 'writing' | 'database';
}

export const LEDGER = 'placed';
/** Among a release's records: all of it has been put into the home, packages too. */
export const WHOLE = 'whole';

const HEARTBEAT_MS = 60_000;
const repeat = setInterval;

export function writeRecord(home: Home, file: string, text: string, flags = 'w'): void {
  const ignore = path.join(home.records, '..', '.gitignore');
  ensureFolder(path.dirname(file));
  if (!existsOnDisk(ignore)) {
    withFile(ignore, 'w', 0o666, (fd) => writeFully(fd, Buffer.from('# The records of boot-pack.\n*\n')));
  }
  withFile(file, flags, 0o666, (fd) => writeFully(fd, Buffer.from(text)));
}

/** Comes before the placing itself, so that a kill in between leaves nothing unrecorded. */
export function notePlaced(home: Home, placed: Placed): void {
  // A read-only home can have a writable volume below it. Copies there are still known by their time.
  unless(READ_ONLY, () => writeRecord(home, path.join(home.release, LEDGER), `\n${JSON.stringify(placed)}`, 'a'));
}

/** A line that a kill has cut short stands for nothing that was placed. */
export function readLedger(release: string): Placed[] {
  const file = path.join(release, LEDGER);
  const lines = existsOnDisk(file) ? fs.readFileSync(file, 'utf8').split('\n') : [];
  return [...new Set(lines)].flatMap((line) => attempt(() => JSON.parse(line)) ?? []);
}

let isHolding = false;

/** Tells later releases that this process may have placed files open. */
export function holdRelease(home: Home): void {
  if (isHolding) return;
  isHolding = true;
  if (!unless(READ_ONLY, () => takeLease(home.release, 'live'))) return;
  // A process in another container can be seen to live only by this.
  repeat(
    () => attempt(() => (fs.existsSync(home.release) ? takeLease(home.release, 'live') : undefined)),
    HEARTBEAT_MS,
  ).unref();
}

export const isHeld = (release: string): boolean => isLeased(release, 'live');

export const filePrint = (size: number, crc: number): string => `file ${size} ${crc}`;

/** By content, not by time: a home that was restored from a backup has lost its times. */
export function isAsPlaced(file: string, print: string): boolean {
  const stats = statOnDisk(file);
  if (!stats) return false;
  if (stats.isSymbolicLink()) return print.startsWith('link ') && leadsTo(file, print.slice('link '.length));
  if (!stats.isFile()) return print === 'folder';
  if (!print.startsWith(`file ${stats.size} `)) return false;
  return (
    print ===
    filePrint(
      stats.size,
      withFile(file, 'r', 0, (fd) => crcOfChunks(chunksOf(fileBlock(file, fd, stats.size)))),
    )
  );
}
