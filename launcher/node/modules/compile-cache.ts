// Node's own compile cache, which an app can ask for from Node 22.
import path from 'node:path';
import { isRefusal, unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { crc32 } from '../../zip/zlib.ts';

type CompileCache = { getCompileCacheDir?(): string | undefined; flushCompileCache(): void };

/** The names under which Node compiles the script that starts a process directly, or a worker. */
const EVALUATED = ['[eval]', '[eval]-wrapper', '[worker eval]', '[worker eval]-wrapper'];

/**
 * Node has compiled the launcher's first script before any of it runs, and would save that at the exit. So it is saved now,
 * and removed. An entry is named by the CRC of its kind, which is 0 for CommonJS, and its path.
 */
export function keepOutOfCompileCache(file: string): void {
  const cache = process.getBuiltinModule('node:module') as unknown as CompileCache;
  const folder = cache.getCompileCacheDir?.();
  if (!folder) return;
  cache.flushCompileCache();
  // A portable cache names a file from the folder that the app has given.
  for (const name of [file, path.relative(path.dirname(folder), file), ...EVALUATED]) {
    const entry = path.join(folder, crc32(`\0${name}`).toString(16).padStart(8, '0'));
    // It is only a cache, and its folder may be read-only.
    unless(isRefusal, () => fs.rmSync(entry, { force: true }));
  }
}
