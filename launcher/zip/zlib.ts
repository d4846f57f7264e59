import type { InflateRaw } from 'node:zlib';

type Crc32 = (data: Uint8Array | string, value: number) => number;

interface ZlibHandle {
  onerror: () => void;
  reset(): void;
  writeSync(flush: number, input: Buffer, from: number, length: number, output: Buffer, at: number, room: number): void;
}
type Engine = InflateRaw & { _handle?: ZlibHandle; _writeState?: Uint32Array };

// node:zlib brings all of node:stream with it, which a start that inflates nothing should not pay for.
const zlib = (): typeof import('node:zlib') => process.getBuiltinModule('node:zlib');

let nativeCrc32: Crc32 | undefined;
let engine: Engine | undefined;

export function useNativeCrc32(implementation: Crc32 | undefined): void {
  nativeCrc32 = implementation;
}

export function crc32(data: Uint8Array | string, value = 0): number {
  // zlib takes a buffer with no memory behind it as a request for the initial value.
  return data.length === 0 ? value : (nativeCrc32 ??= zlib().crc32)(data, value) >>> 0;
}

/** Inflates exactly `size` bytes. Undefined if the data is invalid or holds any other amount. */
export function inflate(data: Buffer, size: number): Buffer | undefined {
  const { Z_SYNC_FLUSH } = zlib().constants;
  engine ??= zlib().createInflateRaw();
  const { _handle: handle, _writeState: state } = engine;
  if (!handle || !state) return inflatePublicly(data, size);

  // inflateRawSync builds a whole stream for each call, which costs more than inflating a typical module.
  let failed = false;
  handle.onerror = () => (failed = true);
  const output = Buffer.allocUnsafe(size + 1);
  handle.reset();
  handle.writeSync(Z_SYNC_FLUSH, data, 0, data.length, output, 0, output.length);
  if (failed) engine = undefined;
  const roomLeft = state[0];
  return !failed && roomLeft === 1 ? output.subarray(0, size) : undefined;
}

function inflatePublicly(data: Buffer, size: number): Buffer | undefined {
  try {
    const bytes = zlib().inflateRawSync(data, {
      finishFlush: zlib().constants.Z_SYNC_FLUSH,
      maxOutputLength: size + 1,
    });
    return bytes.length === size ? bytes : undefined;
  } catch {
    return undefined;
  }
}
