// The file of a start-up cache: sources and V8 code, then their index as JSON, then a trailer.
import { attempt, parseJson } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { type Block, fileBlock } from '../zip/block.ts';
import { crc32 } from '../zip/zlib.ts';
import type { Packed } from './training.ts';

/** Bytes in the cache file. */
export type Blob = [offset: number, length: number, crc: number];

/** What earlier runs learned while starting. Paths are cut off after the mount point. */
export interface WarmIndex {
  /** The Node, flags, entry point and archive that all this holds for. */
  key: string;
  /** The same without what is particular to this machine, as a CRC. Training files the index under it. */
  start: string;
  /** How often it has been written. */
  generation: number;
  kinds: Record<string, 'file' | 'directory' | 'link' | 'miss'>;
  requires: Record<string, string>;
  imports: Record<string, [url: string, format: string | null]>;
  files: Record<string, [...Blob, executable: boolean]>;
  code: Record<string, [...Blob, sourceCrc: number]>;
}

/** In a training, the blobs lie in chunks that are packed one by one. Offsets count as if all were unpacked in a row. */
export interface TrainedIndex extends WarmIndex {
  chunks: Packed[];
  /** For a project on disk: the print of each folder that a resolution depends on, and the resolutions that need more. */
  prints: Record<string, number>;
  unprovable: string[];
  /** It was learned without a home, and so counts on no file on disk taking a packed one's place. */
  isHomeless: boolean;
}

export interface WarmStore {
  index: WarmIndex;
  /** Undefined if the bytes are damaged. They are put into `target`, if that is given. */
  read(blob: [...Blob, ...unknown[]], target?: Buffer): Buffer | undefined;
  close(): void;
}

/** The file ends with the index's length and CRC. */
export const TRAILER_SIZE = 8;

export function emptyStore(key: string, start: string): WarmStore {
  const index = { key, start, generation: 0, kinds: {}, requires: {}, imports: {}, files: {}, code: {} };
  return { index, read: () => undefined, close: () => {} };
}

const WINDOW_SIZE = 128 << 10;

/** Sources lie in the order in which a start reads them, and so does code. A window on each saves most system calls. */
function readingAhead(block: Block): Block['read'] {
  const windows = [0, 1].map(() => ({ start: 0, end: 0, room: Buffer.allocUnsafeSlow(WINDOW_SIZE) }));
  return (offset, length, target = Buffer.allocUnsafe(length)) => {
    if (length > WINDOW_SIZE / 4 || offset + length > block.size) return block.read(offset, length, target);
    const isInFirst = (): boolean => offset >= windows[0].start && offset + length <= windows[0].end;
    if (!isInFirst()) windows.push(windows.splice(0, 1)[0]);
    const { room } = windows[0];
    if (!isInFirst()) {
      const end = Math.min(block.size, offset + WINDOW_SIZE);
      block.read(offset, end - offset, room);
      windows[0] = { start: offset, end, room };
    }
    room.copy(target, 0, offset - windows[0].start, offset - windows[0].start + length);
    return target;
  };
}

/** Undefined if it is damaged. The caller closes the descriptor. */
export function readStore(fd: number): Omit<WarmStore, 'close'> | undefined {
  // Another process may give the name to a new file at any moment, so only the descriptor can tell the size.
  const { size } = fs.fstatSync(fd);
  const readAhead = readingAhead(fileBlock('the start-up cache', fd, size));
  // Damage can show as any error, and the archive has all that the file had.
  const bytesAt = (...range: Parameters<Block['read']>): Buffer | undefined => attempt(() => readAhead(...range));
  const read: WarmStore['read'] = ([offset, length, crc], target) => {
    const bytes = bytesAt(offset, length, target);
    return bytes && crc32(bytes) === crc ? bytes : undefined;
  };
  const end = size - TRAILER_SIZE;
  const trailer = bytesAt(end, TRAILER_SIZE);
  const json = trailer && read([end - trailer.readUInt32LE(0), trailer.readUInt32LE(0), trailer.readUInt32LE(4)]);
  const index: WarmIndex | undefined = json && parseJson(json.toString());
  return index ? { index, read } : undefined;
}
