import { type Block, damaged, unsafe } from './block.ts';
import { checkLimit, checkName, checkTotals, DIRECTORY_SIZE } from './limits.ts';
import * as zip from './records.ts';
import { crc32 } from './zlib.ts';

export interface ZipEntry {
  block: Block;
  /** Without the trailing slash of a folder. */
  name: string;
  isDirectory: boolean;
  executable: boolean;
  method: number;
  crc: number;
  compressedSize: number;
  size: number;
  headerOffset: number;
  /** Where the next entry starts: the data must end before it. */
  limit: number;
}

export interface ZipDirectory {
  entries: ZipEntry[];
  /** Of the central directory's bytes, which the zip format itself leaves unprotected. */
  crc: number;
}

interface DirectoryPlace {
  count: number;
  size: number;
  offset: number;
}

const readUInt64 = (bytes: Buffer, at: number): number => bytes.readUInt32LE(at) + bytes.readUInt32LE(at + 4) * 2 ** 32;

/** Reads only the end records. */
export function findDirectory(block: Block): DirectoryPlace {
  // boot-pack's archive comments are a few bytes long, so the end record is in the last few dozen.
  const tail = block.read(Math.max(0, block.size - 128), Math.min(block.size, 128));
  let at = tail.length - zip.END_RECORD_SIZE;
  while (
    at >= 0 &&
    !(tail.readUInt32LE(at) === zip.END_RECORD && at + 22 + tail.readUInt16LE(at + 20) === tail.length)
  ) {
    at--;
  }
  if (at < 0) throw damaged(block, 'it is cut short: the zip end record is missing');

  const place = {
    count: tail.readUInt16LE(at + 10), // 10: total number of entries
    size: tail.readUInt32LE(at + 12), // 12: size of the central directory
    offset: tail.readUInt32LE(at + 16), // 16: offset of the central directory
  };
  if (place.count !== 0xffff && place.size !== zip.SEE_ZIP64 && place.offset !== zip.SEE_ZIP64) return place;

  const locator = at - zip.ZIP64_LOCATOR_SIZE;
  if (locator < 0 || tail.readUInt32LE(locator) !== zip.ZIP64_LOCATOR) throw damaged(block, 'no Zip64 locator');
  const record = block.read(readUInt64(tail, locator + 8), zip.ZIP64_END_RECORD_SIZE); // 8: offset of the record
  if (record.readUInt32LE(0) !== zip.ZIP64_END_RECORD) throw damaged(block, 'no Zip64 end record');
  return { count: readUInt64(record, 32), size: readUInt64(record, 40), offset: readUInt64(record, 48) };
}

function applyZip64(entry: ZipEntry, extraFields: Buffer): void {
  const values = zip.findExtra(extraFields, zip.ZIP64_EXTRA);
  let at = 0;
  for (const field of ['size', 'compressedSize', 'headerOffset'] as const) {
    if (entry[field] !== zip.SEE_ZIP64) continue;
    if (!values || at + 8 > values.length) throw damaged(entry.block, `${entry.name} lacks its Zip64 sizes`);
    entry[field] = readUInt64(values, at);
    at += 8;
  }
}

function checkEntry({ block, name, method, size, compressedSize }: ZipEntry): void {
  checkName(block, name);
  if (method !== zip.STORED && method !== zip.DEFLATED) throw damaged(block, `${name} has an unknown compression`);
  if (method === zip.STORED ? size !== compressedSize : size > compressedSize * zip.MAX_DEFLATE_RATIO) {
    throw unsafe(block, `${name} has a false size`);
  }
}

function setLimits(entries: ZipEntry[], end: number): void {
  const byOffset = entries.toSorted((a, b) => a.headerOffset - b.headerOffset);
  for (let i = 0; i < byOffset.length; i++) {
    const entry = byOffset[i];
    entry.limit = i + 1 < byOffset.length ? byOffset[i + 1].headerOffset : end;
    if (entry.headerOffset + zip.LOCAL_HEADER_SIZE + entry.compressedSize > entry.limit) {
      throw unsafe(entry.block, `${entry.name} overlaps another entry, or has a false size`);
    }
  }
}

/** Reads and checks a central directory, up to the first name that starts with `stopAt`. */
export function readDirectory(block: Block, stopAt?: string): ZipDirectory {
  const place = findDirectory(block);
  checkTotals(block, place.count);
  checkLimit(block, 'its central directory', place.size, DIRECTORY_SIZE);
  const bytes = block.read(place.offset, place.size);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const entries: ZipEntry[] = [];
  let total = 0;
  let at = 0;
  while (at < bytes.length) {
    const nameStart = at + zip.CENTRAL_HEADER_SIZE;
    if (nameStart > bytes.length || view.getUint32(at, true) !== zip.CENTRAL_HEADER) {
      throw damaged(block, 'the central directory is garbled');
    }
    const nameEnd = nameStart + view.getUint16(at + 28, true); // 28: file name length
    const extraEnd = nameEnd + view.getUint16(at + 30, true); // 30: extra field length
    let name = bytes.toString('utf8', nameStart, nameEnd);
    // Sealing lengthens a name with "./" when nothing else makes its header safe.
    if (name.startsWith('./')) name = name.slice(2);
    if (stopAt && name.startsWith(stopAt)) break;

    const isDirectory = name.endsWith('/');
    const entry: ZipEntry = {
      block,
      name: isDirectory ? name.slice(0, -1) : name,
      isDirectory,
      method: view.getUint16(at + 10, true), // 10: compression method
      crc: view.getUint32(at + 16, true), // 16: CRC-32
      compressedSize: view.getUint32(at + 20, true), // 20: compressed size
      size: view.getUint32(at + 24, true), // 24: uncompressed size
      executable: (view.getUint16(at + 40, true) & 0o100) !== 0, // 40: the Unix mode in the external attributes
      headerOffset: view.getUint32(at + 42, true), // 42: offset of the local header
      limit: 0,
    };
    if (extraEnd > nameEnd) applyZip64(entry, bytes.subarray(nameEnd, extraEnd));
    checkEntry(entry);
    total += entry.size;
    if (entries.push(entry) > place.count) break;
    at = extraEnd + view.getUint16(at + 32, true); // 32: file comment length
  }
  if (entries.length > place.count || (at >= bytes.length && entries.length < place.count)) {
    throw damaged(block, 'the count of entries is wrong');
  }
  checkTotals(block, entries.length, total);
  setLimits(entries, place.offset);
  return { entries, crc: crc32(bytes) };
}
