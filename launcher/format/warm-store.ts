// The file of a start-up cache: sources and V8 code, then their index as JSON, then a trailer.
import { attempt, parseJson } from '../base/errors.ts';
import { fileBlock } from '../zip/block.ts';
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

/** Undefined if it is damaged. The caller closes the descriptor. */
export function readStore(fd: number, size: number): Omit<WarmStore, 'close'> | undefined {
  const block = fileBlock('the start-up cache', fd, size);
  // Damage can show as any error, and the archive has all that the file had.
  const read: WarmStore['read'] = ([offset, length, crc], target) => {
    const bytes = attempt(() => block.read(offset, length, target));
    return bytes && crc32(bytes) === crc ? bytes : undefined;
  };
  const end = size - TRAILER_SIZE;
  const trailer = end >= 0 && block.read(end, TRAILER_SIZE);
  const json = trailer && read([end - trailer.readUInt32LE(0), trailer.readUInt32LE(0), trailer.readUInt32LE(4)]);
  const index: WarmIndex | undefined = json && parseJson(json.toString());
  return index ? { index, read } : undefined;
}
