import * as zip from '../../launcher/zip/records.ts';
import { type Guard, GUARDS, staysInComment } from './guards.ts';

export interface HeaderFields {
  /** With the trailing slash of a folder. */
  name: string;
  mode: number;
  method: number;
  /** The DOS time in the low half, the date in the high. */
  dosTime: number;
  crc: number;
  size: number;
  compressedSize: number;
  offset: number;
  segmentTable?: string;
}

/** An extra field that only carries a guard's text. Readers skip fields that they do not know. */
const GUARD_EXTRA = 0xb007;
const UTF8_NAMES = 0x0800;
const MADE_ON_UNIX = 3 << 8;
const NONE = Buffer.alloc(0);

function extraField(id: number, data: Buffer | string | undefined): Buffer {
  if (data === undefined) return NONE;
  const field = Buffer.concat([Buffer.alloc(4), Buffer.from(data)]);
  field.writeUInt16LE(id, 0);
  field.writeUInt16LE(field.length - 4, 2);
  return field;
}

function uint64s(...values: number[]): Buffer {
  const bytes = Buffer.alloc(values.length * 8);
  values.forEach((value, i) => bytes.writeBigUInt64LE(BigInt(value), i * 8));
  return bytes;
}

interface Form {
  guard?: Guard;
  /** Moves the sizes and the offset to an extra field, where they can have a guard of their own. */
  zip64?: { guard?: Guard };
}

const FORMS: Form[] = [undefined, ...GUARDS.map((guard) => ({ guard }))].flatMap((zip64) =>
  GUARDS.map((guard) => ({ guard, zip64 })),
);

function encode(isCentral: boolean, fields: HeaderFields, { guard, zip64 }: Form): Buffer {
  const { size, compressedSize, offset } = fields;
  const nameLength = Buffer.byteLength(fields.name);
  const extras = guard ? [extraField(GUARD_EXTRA, guard.close)] : [];
  if (zip64) {
    const values = uint64s(size, compressedSize, ...(isCentral ? [offset] : []));
    extras.push(
      extraField(GUARD_EXTRA, zip64.guard?.open),
      extraField(zip.ZIP64_EXTRA, values),
      extraField(GUARD_EXTRA, zip64.guard?.close),
    );
  }
  if (!isCentral && fields.segmentTable) extras.push(extraField(zip.SEGMENTS_EXTRA, fields.segmentTable));
  const fixedSize = isCentral ? zip.CENTRAL_HEADER_SIZE : zip.LOCAL_HEADER_SIZE;
  const plain = Buffer.allocUnsafe(fixedSize + nameLength).fill(0, 0, fixedSize);
  plain.write(fields.name, fixedSize);
  const header = extras.length > 0 ? Buffer.concat([plain, ...extras]) : plain;
  header.writeUInt32LE(isCentral ? zip.CENTRAL_HEADER : zip.LOCAL_HEADER, 0);

  // The two headers share these fields. In the central one they lie two bytes further on.
  const shift = isCentral ? 2 : 0;
  header.writeUInt16LE(zip64 ? 45 : 20, shift + 4); // 4: version needed
  header.writeUInt16LE(UTF8_NAMES, shift + 6); // 6: flags
  header.writeUInt16LE(fields.method, shift + 8); // 8: compression method
  if (guard) header.write(guard.open, shift + 10);
  else header.writeUInt32LE(fields.dosTime, shift + 10); // 10: time and date
  header.writeUInt32LE(fields.crc, shift + 14); // 14: CRC-32
  header.writeUInt32LE(zip64 ? zip.SEE_ZIP64 : compressedSize, shift + 18); // 18: compressed size
  header.writeUInt32LE(zip64 ? zip.SEE_ZIP64 : size, shift + 22); // 22: uncompressed size
  header.writeUInt16LE(nameLength, shift + 26); // 26: file name length
  header.writeUInt16LE(header.length - fixedSize - nameLength, shift + 28); // 28: extra field length
  if (isCentral) {
    header.writeUInt16LE(MADE_ON_UNIX | 45, 4); // 4: version made by
    header.writeUInt16LE(fields.mode, 40); // 40: the Unix mode in the external attributes
    header.writeUInt32LE(zip64 ? zip.SEE_ZIP64 : offset, 42); // 42: offset of the local header
  }
  return header;
}

/** The simplest form of a header that JavaScript passes over. Undefined if there is none. */
export function safeHeader(kind: 'local' | 'central', fields: HeaderFields): Buffer | undefined {
  const isCentral = kind === 'central';
  const needsZip64 = Math.max(fields.size, fields.compressedSize, isCentral ? fields.offset : 0) >= zip.SEE_ZIP64;
  for (const form of FORMS) {
    if (needsZip64 && !form.zip64) continue;
    const header = encode(isCentral, fields, form);
    if (staysInComment(header)) return header;
  }
  return undefined;
}

/** Gives a central header a file comment, which is how a guard is opened before the end records. */
export function withComment(header: Buffer, comment: string): Buffer {
  const commented = Buffer.concat([header, Buffer.from(comment)]);
  commented.writeUInt16LE(comment.length, 32); // 32: file comment length
  return commented;
}

/** All that follows the central directory, up to the archive comment. */
export function endRecords(count: number, size: number, offset: number, commentLength: number): Buffer {
  const isZip64 = count >= 0xffff || Math.max(size, offset) >= zip.SEE_ZIP64;
  const end = Buffer.alloc(zip.END_RECORD_SIZE);
  end.writeUInt32LE(zip.END_RECORD, 0);
  end.writeUInt16LE(isZip64 ? 0xffff : count, 8); // 8: entries on this disk
  end.writeUInt16LE(isZip64 ? 0xffff : count, 10); // 10: total number of entries
  end.writeUInt32LE(isZip64 ? zip.SEE_ZIP64 : size, 12); // 12: size of the central directory
  end.writeUInt32LE(isZip64 ? zip.SEE_ZIP64 : offset, 16); // 16: offset of the central directory
  end.writeUInt16LE(commentLength, 20); // 20: comment length
  if (!isZip64) return end;

  const record = Buffer.alloc(zip.ZIP64_END_RECORD_SIZE);
  record.writeUInt32LE(zip.ZIP64_END_RECORD, 0);
  record.writeUInt32LE(record.length - 12, 4); // 4: size of the rest of this record
  record.writeUInt16LE(MADE_ON_UNIX | 45, 12); // 12: version made by
  record.writeUInt16LE(45, 14); // 14: version needed
  uint64s(count, count, size, offset).copy(record, 24); // 24: as in the end record
  const locator = Buffer.alloc(zip.ZIP64_LOCATOR_SIZE);
  locator.writeUInt32LE(zip.ZIP64_LOCATOR, 0);
  uint64s(offset + size).copy(locator, 8); // 8: offset of the Zip64 end record
  locator.writeUInt32LE(1, 16); // 16: total number of disks
  return Buffer.concat([record, locator, end]);
}

/** In UTC, within the years that the format can hold. */
export function toDosTime(seconds: number): number {
  const date = new Date(Math.min(Math.max(seconds * 1000, Date.UTC(1980, 0, 1)), Date.UTC(2107, 11, 31)));
  const day = ((date.getUTCFullYear() - 1980) << 9) | ((date.getUTCMonth() + 1) << 5) | date.getUTCDate();
  const time = (date.getUTCHours() << 11) | (date.getUTCMinutes() << 5) | (date.getUTCSeconds() >> 1);
  return day * 0x10000 + time;
}
