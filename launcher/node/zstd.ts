import type { Internal } from './wrap.ts';

/** From Node 22.15. */
export const hasZstd = (): boolean => 'zstdDecompressSync' in process.getBuiltinModule('node:zlib');

export const unzstd = (data: Buffer, size: number): Buffer =>
  (process.getBuiltinModule('node:zlib') as Internal).zstdDecompressSync(data, { chunkSize: size + 64 });
