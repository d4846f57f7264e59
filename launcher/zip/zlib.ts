type Crc32 = (data: Uint8Array | string, value: number) => number;
/** Undefined if the data is invalid or holds any other amount. */
export type Inflate = (data: Buffer, size: number, room?: (size: number) => Buffer) => Buffer | undefined;

// node:zlib brings all of node:stream with it, which a start that inflates nothing should not pay for.
const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib');

let checksum: Crc32 | undefined;
let inflating: Inflate = inflatePublicly;

export function useFasterZlib(fasterCrc32: Crc32 | undefined, fasterInflate: (slower: Inflate) => Inflate): void {
  checksum = fasterCrc32;
  inflating = fasterInflate(inflatePublicly);
}

export function crc32(data: Uint8Array | string, value = 0): number {
  // zlib takes a buffer with no memory behind it as a request for the initial value.
  return data.length === 0 ? value : (checksum ??= zlib().crc32)(data, value) >>> 0;
}

/** Inflates exactly `size` bytes, if it can into what `room` gives. */
export const inflate: Inflate = (data, size, room) => inflating(data, size, room);

function inflatePublicly(data: Buffer, size: number): Buffer | undefined {
  try {
    const bytes = zlib().inflateRawSync(data, {
      finishFlush: zlib().constants.Z_SYNC_FLUSH,
      maxOutputLength: size + 1,
    });
    return bytes.length === size ? bytes : undefined;
  } catch {
    // zlib has many words for data that is invalid, and the caller says that the entry is damaged.
    return undefined;
  }
}

export function crcOfChunks(chunks: Iterable<Uint8Array>): number {
  let crc = 0;
  for (const chunk of chunks) crc = crc32(chunk, crc);
  return crc;
}
