// The start-up cache that came with the archive.
import type { Packed, Training } from '../format/training.ts';
import type { TrainedIndex, WarmStore } from '../format/warm-store.ts';
import { unzstd } from '../node/zstd.ts';
import { inflate } from '../zip/zlib.ts';

/** Chunks are mostly needed in the order in which training needed them, so few are kept, and their memory is used again. */
const KEPT_CHUNKS = 4;

interface Slot {
  chunk?: Packed;
  bytes?: Buffer;
  room?: Buffer;
}

const atLeast = (room: Buffer | undefined, size: number): Buffer =>
  room && room.length >= size ? room : Buffer.allocUnsafeSlow(size * 2);

/** Undefined if training saw no such start, or what it learned is damaged. */
export function openTrained(training: Training, start: string): (WarmStore & { index: TrainedIndex }) | undefined {
  let input: Buffer | undefined;
  const unpack = ([piece, size]: Packed, slot: Slot): Buffer | undefined => {
    if (piece[1] === size) return training.read(piece);
    const bytes = training.read(piece, (input = atLeast(input, piece[1])));
    const room = (needed: number): Buffer => (slot.room = atLeast(slot.room, needed)).subarray(0, needed);
    return bytes && (training.packing === 'zstd' ? unzstd : inflate)(bytes, size, room);
  };
  /** The one that was used last comes last. */
  const slots: Slot[] = Array.from({ length: KEPT_CHUNKS }, () => ({}));
  const json = Object.hasOwn(training.starts, start) && unpack(training.starts[start], slots[0]);
  if (!json) return undefined;
  const index: TrainedIndex = JSON.parse(json.toString());
  const { chunks } = index;
  return {
    index,
    read([offset, length], target = Buffer.allocUnsafe(length)) {
      let i = 0;
      while (i < chunks.length - 1 && offset >= chunks[i][1]) offset -= chunks[i++][1];
      const kept = slots.findIndex(({ chunk }) => chunk === chunks[i]);
      const [slot] = slots.splice(Math.max(0, kept), 1);
      slots.push(slot);
      if (slot.chunk !== chunks[i]) Object.assign(slot, { chunk: chunks[i], bytes: unpack(chunks[i], slot) });
      return slot.bytes?.copy(target, 0, offset, offset + length) === length ? target : undefined;
    },
    close() {},
  };
}
