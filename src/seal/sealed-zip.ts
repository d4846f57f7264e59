import { BootPackError } from '../../launcher/base/errors.ts';
import { type Block, bufferBlock } from '../../launcher/zip/block.ts';
import { DIRECTORY_SIZE } from '../../launcher/zip/limits.ts';
import { DEFLATED, STORED } from '../../launcher/zip/records.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { keepNameWithin, keepTotalsWithin, keepWithin } from '../common/limits.ts';
import { type Bytes, bytesOf, joinBytes, Spool } from '../common/spool.ts';
import { deflateSafely, deflateSmall } from './deflate.ts';
import type { Deflater } from './deflater.ts';
import { GUARDS, PAIR, staysInComment } from './guards.ts';
import { endRecords, type HeaderFields, safeHeader, withComment } from './headers.ts';

/** An entry whose data is known to be safe inside a comment. */
export interface SafeEntry extends Pick<HeaderFields, 'name' | 'mode' | 'method' | 'crc' | 'size' | 'segmentTable'> {
  data: Bytes;
}

export interface SealOptions {
  dosTime: number;
  /** Where large data waits. */
  spoolFolder: string;
}

/** Enough to change each byte of an offset that can be changed at a small cost. */
const PADDINGS = [0, 1, 2, 3, 257, 514, 771, 65_793];

/** Deflating would save such a file a few dozen bytes. */
const NOT_WORTH_DEFLATING = 320;

export const modeOf = (executable: boolean): number => (executable ? 0o100755 : 0o100644);

export async function deflatedEntry(
  name: string,
  mode: number,
  input: Block,
  { spoolFolder }: SealOptions,
  advance?: (bytes: number) => void,
): Promise<SafeEntry> {
  const data = new Spool(spoolFolder);
  try {
    return { name, mode, method: DEFLATED, size: input.size, data, ...(await deflateSafely(input, data, advance)) };
  } catch (error) {
    data.close();
    throw error;
  }
}

/** Stored if it can be, so that reading it needs no zlib. */
export async function entryOfBytes(
  name: string,
  bytes: Buffer,
  options: SealOptions,
  mode = modeOf(false),
): Promise<SafeEntry> {
  if (bytes.includes(PAIR)) return deflatedEntry(name, mode, bufferBlock(name, bytes), options);
  return { name, mode, method: STORED, crc: crc32(bytes), size: bytes.length, data: bytesOf(bytes) };
}

/** For a file that is small enough to be one piece. A name that ends in a slash is a folder's. */
export async function smallEntry(
  name: string,
  mode: number,
  bytes: Buffer,
  deflater: () => Deflater,
): Promise<SafeEntry> {
  const entry = { name, mode, crc: crc32(bytes), size: bytes.length };
  const stored = { ...entry, method: STORED, data: bytesOf(bytes) };
  if (bytes.length <= NOT_WORTH_DEFLATING && !bytes.includes(PAIR)) return stored;
  const data = joinBytes(...(await deflateSmall(bytes, deflater())).map(bytesOf));
  return data.length >= bytes.length && !bytes.includes(PAIR) ? stored : { ...entry, method: DEFLATED, data };
}

const unsealable = (what: string): BootPackError =>
  new BootPackError(
    'BOOTPACK_UNSEALABLE',
    `no zip header for ${what} is also a JavaScript comment`,
    'Rename the file.',
  );

/** Writes a zip that JavaScript, having entered a block comment before it, passes over. */
export class SealedZip {
  readonly #output: Spool;
  readonly #dosTime: number;
  readonly #start: number;
  readonly #directory: { name: string; header: Buffer }[] = [];
  #inflatedSize = 0;

  /** Sees each entry before it is written. */
  onAdd: ((entry: SafeEntry) => void) | undefined;

  /** `start` is the length of whatever will precede the zip in its file. */
  constructor(output: Spool, dosTime: number, start = 0) {
    this.#output = output;
    this.#dosTime = dosTime;
    this.#start = start;
  }

  get #position(): number {
    return this.#start + this.#output.length;
  }

  /** Refuses entries that would take the zip beyond a limit. Asking before they are deflated spares that work. */
  checkRoomFor(entries: Pick<SafeEntry, 'name' | 'size'>[], prefix = ''): void {
    for (const { name } of entries) keepNameWithin((prefix + name).replace(/\/$/, ''));
    const size = entries.reduce((sum, entry) => sum + entry.size, this.#inflatedSize);
    keepTotalsWithin(this.#directory.length + entries.length, size);
  }

  /** Returns the offset of the entry's data. Takes over, and closes, data that is in a spool. */
  add(entry: SafeEntry): number {
    const { mode, method, crc, size, segmentTable, data } = entry;
    this.checkRoomFor([entry]);
    this.#inflatedSize += size;
    this.onAdd?.(entry);
    // A name's length can be the line terminator that a header cannot do without.
    for (const name of [entry.name, `./${entry.name}`]) {
      for (const padding of PADDINGS) {
        const [dosTime, offset] = [this.#dosTime, this.#position + padding];
        const fields = { name, mode, method, crc, size, segmentTable, dosTime, compressedSize: data.length, offset };
        const [local, central] = [safeHeader('local', fields), safeHeader('central', fields)];
        if (!local || !central) continue;
        if (padding > 0) this.#output.write(Buffer.alloc(padding));
        this.#output.write(local);
        this.#directory.push({ name: entry.name, header: central });
        for (const chunk of data.chunks()) this.#output.write(chunk);
        if (data instanceof Spool) data.close();
        return fields.offset + local.length;
      }
    }
    throw unsealable(entry.name);
  }

  /** What would end the zip now: the central directory, sorted by `rank`, and its CRC. `comment` comes last, as it is. */
  ending(comment = '', rank: (name: string) => number = () => 0): { bytes: Buffer; directoryCrc: number } {
    const headers = this.#directory.toSorted((a, b) => rank(a.name) - rank(b.name)).map(({ header }) => header);
    const count = headers.length;
    const last = headers.pop();
    const others = Buffer.concat(headers);
    for (const padding of PADDINGS) {
      for (const guard of last ? GUARDS : [undefined]) {
        const { open = '', close = '' } = guard ?? {};
        const lastHeader = last ? withComment(last, ' '.repeat(padding % 1024) + open) : Buffer.alloc(0);
        const size = others.length + lastHeader.length;
        keepWithin("a zip's central directory", size, DIRECTORY_SIZE);
        const end = endRecords(count, size, this.#position + padding, close.length + comment.length);
        const tail = Buffer.concat([lastHeader, end, Buffer.from(close)]);
        if (!staysInComment(tail)) continue;
        const bytes = Buffer.concat([Buffer.alloc(padding), others, tail, Buffer.from(comment)]);
        return { bytes, directoryCrc: crc32(lastHeader, crc32(others)) };
      }
    }
    throw unsealable('the end of the archive');
  }
}
