// The start-up cache that came with the archive.
import type { Packed, Training } from '../format/training.ts';
import type { TrainedIndex, WarmStore } from '../format/warm-store.ts';
import { unzstd } from '../node/zstd.ts';
import { inflate } from '../zip/zlib.ts';

const delay = setTimeout;
/** By then start-up has taken what it needs. A chunk that is asked for later is unpacked again. */
const KEEP_MS = 10_000;

/** Undefined if training saw no such start, or what it learned is damaged. */
export function openTrained(training: Training, start: string): (WarmStore & { index: TrainedIndex }) | undefined {
  const unpack = ([piece, size]: Packed): Buffer | undefined => {
    const bytes = training.read(piece);
    return !bytes || bytes.length === size ? bytes : (training.packing === 'zstd' ? unzstd : inflate)(bytes, size);
  };
  const json = Object.hasOwn(training.starts, start) && unpack(training.starts[start]);
  if (!json) return undefined;
  const index: TrainedIndex = JSON.parse(json.toString());
  const { chunks } = index;
  const unpacked = new Map<Packed, Buffer | undefined>();
  return {
    index,
    read([offset, length]) {
      let i = 0;
      while (i < chunks.length - 1 && offset >= chunks[i][1]) offset -= chunks[i++][1];
      if (unpacked.size === 0) delay(() => unpacked.clear(), KEEP_MS).unref();
      if (!unpacked.has(chunks[i])) unpacked.set(chunks[i], unpack(chunks[i]));
      return unpacked.get(chunks[i])?.subarray(offset, offset + length);
    },
    close: () => unpacked.clear(),
  };
}
