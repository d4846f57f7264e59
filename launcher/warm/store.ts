import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { distrust } from '../cache/cache.ts';
import type { Kind } from '../tree/lookups.ts';
import { type Block, fileBlock } from '../zip/block.ts';
import { crc32 } from '../zip/zlib.ts';

/** Bytes in the cache file. */
export type Blob = [offset: number, length: number, crc: number];

/** What earlier runs learned while starting. Paths are cut off after the mount point. */
export interface WarmIndex {
  /** The Node, flags, entry point and archive that all this holds for. */
  key: string;
  /** How often it has been written. */
  generation: number;
  kinds: Record<string, Kind>;
  requires: Record<string, string>;
  imports: Record<string, [url: string, format: string | null]>;
  files: Record<string, [...Blob, executable: boolean]>;
  code: Record<string, [...Blob, sourceCrc: number]>;
}

export interface WarmStore {
  index: WarmIndex;
  /** Undefined if the bytes are damaged. */
  read(blob: [...Blob, ...unknown[]]): Buffer | undefined;
  close(): void;
}

/** The file ends with the index's length and CRC. */
export const TRAILER_SIZE = 8;

export function emptyStore(key: string): WarmStore {
  const index = { key, generation: 0, kinds: {}, requires: {}, imports: {}, files: {}, code: {} };
  return { index, read: () => undefined, close: () => {} };
}

function readChecked(block: Block, [offset, length, crc]: [...Blob, ...unknown[]]): Buffer | undefined {
  const bytes = attempt(() => block.read(offset, length));
  return bytes && crc32(bytes) === crc ? bytes : undefined;
}

/** Undefined if there is no such file, or it is damaged, not trusted, or meant for something else. */
export function openStore(file: string, key: string): WarmStore | undefined {
  const stats = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.mode & 0o022 || distrust(fs.lstatSync(path.dirname(file)))) return undefined;
  const fd = fs.openSync(file, 'r');
  const block = fileBlock(file, fd, stats.size);
  const index: WarmIndex | undefined = attempt(() => {
    const end = block.size - TRAILER_SIZE;
    const trailer = block.read(end, TRAILER_SIZE);
    const length = trailer.readUInt32LE(0);
    return JSON.parse(readChecked(block, [end - length, length, trailer.readUInt32LE(4)])!.toString());
  });
  const close = (): void => fs.closeSync(fd);
  if (index?.key === key) return { index, read: (blob) => readChecked(block, blob), close };
  close();
  return undefined;
}
