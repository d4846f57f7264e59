// What a training run has learned, as it lies in an archive. docs/format.md describes the bytes.
import { fs } from '../base/fs.ts';

/** A run of bytes. Each pair that would end the archive's comment has lost its "/" at one of the `patches`. */
export type Piece = [offset: number, length: number, crc: number, patches: number[]];

export interface TrainingTable {
  /** The `nodeIdentity` of the Node that was trained for. */
  node: number;
  /** The launcher that `launcher` is the code of. */
  launcherHash: string;
  packing: 'zstd' | 'deflate';
  launcher?: Piece;
  /** The index of each start that was seen, packed, by the CRC of what it depends on. */
  starts: Record<string, Packed>;
}

/** It is stored as it is where the two lengths are equal. */
export type Packed = [piece: Piece, size: number];

export interface Training extends TrainingTable {
  /** Undefined if it is damaged. */
  read(piece: Piece, target?: Buffer): Buffer | undefined;
}

/** One that can be had before node:zlib is loaded. It may give a negative number. */
export type EarlyCrc32 = (data: Buffer | string, value: number) => number;

/** The length and the CRC of the table, in hexadecimal. The table follows, and offsets count from its end. */
export const HEAD_SIZE = 16;

export const nodeIdentity = (crc32: EarlyCrc32): number =>
  crc32(`${process.platform} ${process.arch} ${Object.values(process.versions)}`, 0) >>> 0;

/** Undefined if it is for another Node, or damaged. */
export function openTraining(fd: number, start: number, crc32: EarlyCrc32): Training | undefined {
  const readAt = (position: number, length: number, bytes: Buffer = Buffer.allocUnsafeSlow(length)): Buffer =>
    bytes.subarray(0, fs.readSync(fd, bytes, 0, length, position));
  const head = readAt(start, HEAD_SIZE).toString('latin1');
  const [tableLength, tableCrc] = [head.slice(0, 8), head.slice(8)].map((field) => parseInt(field, 16));
  const text = tableLength > 0 && tableLength < 1 << 20 && readAt(start + HEAD_SIZE, tableLength);
  const table: TrainingTable | undefined = text && crc32(text, 0) >>> 0 === tableCrc && JSON.parse(text.toString());
  if (!table || table.node !== nodeIdentity(crc32)) return undefined;
  return {
    ...table,
    read([offset, length, crc, patches], target) {
      const bytes = readAt(start + HEAD_SIZE + tableLength + offset, length, target);
      for (const at of patches) bytes[at] = 0x2f;
      return crc32(bytes, 0) >>> 0 === crc ? bytes : undefined;
    },
  };
}
