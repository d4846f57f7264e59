// Deflate whose output never holds the pair. The input goes in pieces that each end in a sync flush, so that one can
// be done again alone. No seam makes the pair: a block that is not the last starts with an even byte, and "/" is odd.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Block } from '../../launcher/zip/block.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { inOrder } from '../common/in-order.ts';
import type { Spool } from '../common/spool.ts';
import { Deflater, LEVEL } from './deflater.ts';
import { PAIR } from './guards.ts';

const deflateRaw = promisify(zlib.deflateRaw);

const WINDOW = 32 << 10;
const PIECE = 32 << 10;
const SMALLEST_PIECE = 512;
/** Below 0x2A00, so that neither a stored block's length nor its complement can hold the pair. */
const MAX_STORED_BLOCK = 0x2900;
const LAST_BLOCK = Buffer.from([0x03, 0x00]);

const MIN_SEGMENT = 512 << 10;
/** The table of segments has to fit an extra field. */
const MAX_SEGMENTS = 4000;

/** Always safe: a block ends between the "*" and the "/" of each pair. */
function storedBlocks(data: Buffer): Buffer[] {
  const blocks: Buffer[] = [];
  for (let at = 0; at < data.length;) {
    const candidate = data.subarray(at, at + MAX_STORED_BLOCK);
    const length = candidate.indexOf(PAIR) + 1 || candidate.length;
    blocks.push(Buffer.from([0, length, length >> 8, ~length, ~length >> 8]), candidate.subarray(0, length));
    at += length;
  }
  return blocks;
}

/** `deflated` is a first try at the piece. Where that holds the pair, its halves are tried. */
async function safePiece(data: Buffer, start: number, end: number, deflated: Buffer): Promise<Buffer[]> {
  if (!deflated.includes(PAIR)) return [deflated];
  const piece = data.subarray(start, end);
  if (piece.length <= SMALLEST_PIECE || deflated.length >= piece.length * 0.99) return storedBlocks(piece);
  const again = async (from: number, to: number): Promise<Buffer[]> => {
    const dictionary = from > 0 ? data.subarray(Math.max(0, from - WINDOW), from) : undefined;
    const options = { level: LEVEL, dictionary, finishFlush: zlib.constants.Z_SYNC_FLUSH };
    return safePiece(data, from, to, await deflateRaw(data.subarray(from, to), options));
  };
  const middle = start + (piece.length >> 1);
  return (await Promise.all([again(start, middle), again(middle, end)])).flat();
}

/** A whole deflate stream for a small file. */
export async function deflateSmall(data: Buffer, deflater: Deflater): Promise<Buffer[]> {
  return [...(await safePiece(data, 0, data.length, await deflater.deflate(data))), LAST_BLOCK];
}

async function deflateSegment(data: Buffer, isLast: boolean): Promise<Buffer[]> {
  const deflater = new Deflater('related');
  const pieces: Promise<Buffer[]>[] = [];
  try {
    for (let start = 0; start < data.length; start += PIECE) {
      const end = Math.min(start + PIECE, data.length);
      pieces.push(safePiece(data, start, end, await deflater.deflate(data.subarray(start, end))));
    }
  } finally {
    deflater.close();
  }
  return [...(await Promise.all(pieces)).flat(), ...(isLast ? [LAST_BLOCK] : [])];
}

/**
 * Deflates a block of any size into `output`. A large one is cut into segments that refer to nothing before them,
 * so that the launcher can read, and check, any range without inflating what precedes it.
 */
export async function deflateSafely(
  input: Block,
  output: Spool,
  advance?: (bytes: number) => void,
): Promise<{ crc: number; segmentTable?: string }> {
  const segmentSize = Math.max(MIN_SEGMENT, Math.ceil(input.size / MAX_SEGMENTS));
  const count = Math.max(1, Math.ceil(input.size / segmentSize));
  const table = [segmentSize];
  let crc = 0;
  const segments = inOrder(Array(count).keys(), 4, async (index) => {
    const data = input.read(index * segmentSize, Math.min(segmentSize, input.size - index * segmentSize));
    crc = crc32(data, crc);
    return {
      size: data.length,
      crc: index === 0 ? crc : crc32(data),
      deflated: await deflateSegment(data, index === count - 1),
    };
  });
  for await (const segment of segments) {
    const start = output.length;
    for (const piece of segment.deflated) output.write(piece);
    advance?.(segment.size);
    table.push(output.length - start, segment.crc);
  }
  return {
    crc,
    segmentTable: count > 1 ? table.map((value) => value.toString(16).padStart(8, '0')).join('') : undefined,
  };
}
