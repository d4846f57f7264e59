// Deflate whose output never holds the pair. The input goes in pieces that each end in a sync flush, so that one can
// be done again alone. No seam makes the pair: a block that is not the last starts with an even byte, and "/" is odd.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Block } from '../../launcher/zip/block.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { inOrder } from '../common/in-order.ts';
import type { Spool } from '../common/spool.ts';
import { PAIR } from './guards.ts';

const deflateRaw = promisify(zlib.deflateRaw);

const WINDOW = 32 << 10;
const PIECE = 48 << 10;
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

async function deflatePiece(data: Buffer, start: number, end: number): Promise<Buffer[]> {
  const piece = data.subarray(start, end);
  const dictionary = start > 0 ? data.subarray(Math.max(0, start - WINDOW), start) : undefined;
  const deflated = await deflateRaw(piece, {
    dictionary,
    finishFlush: zlib.constants.Z_SYNC_FLUSH,
    chunkSize: piece.length + 1024,
  });
  if (!deflated.includes(PAIR)) return [deflated];
  if (piece.length <= SMALLEST_PIECE || deflated.length >= piece.length * 0.99) return storedBlocks(piece);
  const middle = start + (piece.length >> 1);
  return (await Promise.all([deflatePiece(data, start, middle), deflatePiece(data, middle, end)])).flat();
}

async function deflateSegment(data: Buffer, isLast: boolean): Promise<Buffer> {
  const starts = Array.from({ length: Math.ceil(data.length / PIECE) }, (_value, i) => i * PIECE);
  const blocks: Buffer[] = [];
  for await (const piece of inOrder(starts, 4, (start) =>
    deflatePiece(data, start, Math.min(start + PIECE, data.length)),
  )) {
    blocks.push(Buffer.concat(piece));
  }
  return Buffer.concat(isLast ? [...blocks, LAST_BLOCK] : blocks);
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
  const segments = inOrder(Array(count).keys(), 2, async (index) => {
    const data = input.read(index * segmentSize, Math.min(segmentSize, input.size - index * segmentSize));
    crc = crc32(data, crc);
    return { size: data.length, crc: crc32(data), deflated: await deflateSegment(data, index === count - 1) };
  });
  for await (const segment of segments) {
    output.write(segment.deflated);
    advance?.(segment.size);
    table.push(segment.deflated.length, segment.crc);
  }
  return {
    crc,
    segmentTable: count > 1 ? table.map((value) => value.toString(16).padStart(8, '0')).join('') : undefined,
  };
}
