import { quietBinding } from './quiet-binding.ts';

/** A CRC-32 that can be had before the door is open, without loading node:zlib. */
export const earlyCrc32 = (): ((data: Buffer | string, value: number) => number) | undefined =>
  quietBinding('zlib')?.crc32;
