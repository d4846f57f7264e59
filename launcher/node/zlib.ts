import type { Inflate } from '../zip/zlib.ts';
import { quietBinding } from './quiet-binding.ts';
import type { Internal } from './wrap.ts';

/** The Sync functions build a whole stream for each call, which costs more than inflating a typical module. */
export function withOneEngine(create: string, flush: number, slower: Inflate): Inflate {
  let engine: Internal;
  return (data, size, room = Buffer.allocUnsafe) => {
    engine ??= (process.getBuiltinModule('node:zlib') as Internal)[create]();
    const { _handle: handle, _writeState: state } = engine;
    if (!handle || !state) return slower(data, size);
    let failed = false;
    handle.onerror = () => (failed = true);
    const output = room(size + 1);
    // zstd is ready again at the end of each frame.
    if (create === 'createInflateRaw') handle.reset();
    handle.writeSync(flush, data, 0, data.length, output, 0, output.length);
    const roomLeft = state[0];
    if (failed || roomLeft !== 1) return (engine = undefined);
    return output.subarray(0, size);
  };
}

/** A CRC-32 that can be had before the door is open, without loading node:zlib. */
export const earlyCrc32 = (): ((data: Buffer | string, value: number) => number) | undefined =>
  quietBinding('zlib')?.crc32;
