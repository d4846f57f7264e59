import type { Internal } from './wrap.ts';
import { withOneEngine } from './zlib.ts';

/** From Node 22.15. */
export const hasZstd = (): boolean => 'zstdDecompressSync' in process.getBuiltinModule('node:zlib');

const ZSTD_CONTINUE = 0;

export const unzstd = withOneEngine('createZstdDecompress', ZSTD_CONTINUE, (data) =>
  (process.getBuiltinModule('node:zlib') as Internal).zstdDecompressSync(data),
);
