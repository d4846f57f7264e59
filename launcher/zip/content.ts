import { damaged } from './block.ts';
import type { ZipEntry } from './directory.ts';
import { checkLimit, ONE_PIECE } from './limits.ts';
import * as zip from './records.ts';
import { crc32, inflate } from './zlib.ts';

/** The bytes of a file, in equal segments that are each read and checked alone. */
export interface Content {
  readonly size: number;
  readonly segmentSize: number;
  /** `room` may be asked for the memory to put it in. */
  segment(index: number, room?: (size: number) => Buffer): Buffer;
}

interface LocalHeader {
  dataOffset: number;
  extraFields: Buffer;
  /** Present when the read that fetched the header covered the data too. */
  data?: Buffer;
}

const ONE_READ = 512 << 10;
const USUAL_EXTRA_LENGTH = 64;

export function readLocalHeader(entry: ZipEntry): LocalHeader {
  const { block, headerOffset, compressedSize } = entry;
  const guess = zip.LOCAL_HEADER_SIZE + entry.name.length + USUAL_EXTRA_LENGTH;
  const wanted = guess + (compressedSize <= ONE_READ ? compressedSize : 0);
  let bytes = block.read(headerOffset, Math.min(wanted, entry.limit - headerOffset));
  if (bytes.readUInt32LE(0) !== zip.LOCAL_HEADER) throw damaged(block, `${entry.name} has no header`);
  const nameEnd = zip.LOCAL_HEADER_SIZE + bytes.readUInt16LE(26); // 26: file name length
  const start = nameEnd + bytes.readUInt16LE(28); // 28: extra field length
  const end = start + compressedSize;
  if (headerOffset + end > entry.limit) throw damaged(block, `${entry.name} overlaps another entry`);
  if (start > bytes.length) bytes = block.read(headerOffset, start);
  return {
    dataOffset: headerOffset + start,
    extraFields: bytes.subarray(nameEnd, start),
    data: end <= bytes.length ? bytes.subarray(start, end) : undefined,
  };
}

function checked(entry: ZipEntry, bytes: Buffer | undefined, crc: number): Buffer {
  if (bytes && crc32(bytes) === crc) return bytes;
  throw damaged(entry.block, `${entry.name} does not match its size and checksum`);
}

function segmentedContent(entry: ZipEntry, dataOffset: number, table: string): Content {
  // The table is hexadecimal text, which cannot close a comment: the segment size, then a length and a CRC each.
  const field = (index: number): number => Number(`0x${table.slice(index * 8, index * 8 + 8)}`);
  const { size } = entry;
  const segmentSize = field(0);
  checkLimit(entry.block, entry.name, segmentSize, ONE_PIECE);
  const count = Math.ceil(size / segmentSize);
  const starts = [0];
  if (table.length === 8 + count * 16) {
    for (let i = 0; i < count; i++) starts.push(starts[i] + field(1 + 2 * i));
  }
  if (starts[count] !== entry.compressedSize) throw damaged(entry.block, `${entry.name} has a garbled segment table`);
  return {
    size,
    segmentSize,
    segment(index) {
      const data = entry.block.read(dataOffset + starts[index], starts[index + 1] - starts[index]);
      return checked(entry, inflate(data, Math.min(segmentSize, size - index * segmentSize)), field(2 + 2 * index));
    },
  };
}

export function contentOf(entry: ZipEntry): Content {
  const { size } = entry;
  const { dataOffset, extraFields, data } = readLocalHeader(entry);
  const table = zip.findExtra(extraFields, zip.SEGMENTS_EXTRA);
  if (table) return segmentedContent(entry, dataOffset, table.toString('latin1'));
  checkLimit(entry.block, entry.name, Math.max(size, entry.compressedSize), ONE_PIECE);
  return {
    size,
    segmentSize: size,
    segment(_index, room) {
      const stored = data ?? entry.block.read(dataOffset, entry.compressedSize);
      return checked(entry, entry.method === zip.STORED ? stored : inflate(stored, size, room), entry.crc);
    },
  };
}

export function* segmentsOf(content: Content): Generator<Buffer> {
  for (let index = 0; index * content.segmentSize < content.size; index++) yield content.segment(index);
}

export function readAll(content: Content, room?: (size: number) => Buffer): Buffer {
  if (content.size <= content.segmentSize) return content.segment(0, room);
  const bytes = Buffer.allocUnsafe(content.size);
  let at = 0;
  for (const segment of segmentsOf(content)) at += segment.copy(bytes, at);
  return bytes;
}
