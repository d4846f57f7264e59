import type { Internal } from './wrap.ts';

type Inflate = (data: Buffer, size: number) => Buffer | undefined;

/** inflateRawSync builds a whole stream for each call, which costs more than inflating a typical module. */
export function inflatingWithOneEngine(slower: Inflate): Inflate {
  let engine: Internal;
  return (data, size) => {
    const zlib = process.getBuiltinModule('node:zlib');
    engine ??= zlib.createInflateRaw();
    const { _handle: handle, _writeState: state } = engine;
    if (!handle || !state) return slower(data, size);
    let failed = false;
    handle.onerror = () => (failed = true);
    const output = Buffer.allocUnsafe(size + 1);
    handle.reset();
    handle.writeSync(zlib.constants.Z_SYNC_FLUSH, data, 0, data.length, output, 0, output.length);
    if (failed) engine = undefined;
    const roomLeft = state[0];
    return !failed && roomLeft === 1 ? output.subarray(0, size) : undefined;
  };
}
