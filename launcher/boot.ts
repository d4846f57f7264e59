// The entry point of launcher.cjs. Compiling is half of what the launcher costs, so this small stage holds the rest as
// text, and compiles it with V8's code from an earlier run where there is some.
import path from 'node:path';
import { attempt } from './base/errors.ts';
import { FRAME_PREFIX, LAUNCHER } from './format/layout.ts';
import type * as Core from './main.ts';
import { fs } from './base/fs.ts';
import { quietBinding } from './node/quiet-binding.ts';
import type { Request } from './app/runtime.ts';
import { distrust } from './cache/cache.ts';
import { chooseCache } from './cache/choose-cache.ts';
import { startFlags } from './base/start-flags.ts';

/** Supplied by the bundler: main.ts as a function of (module, require), and a hash of that. */
declare const CORE_SOURCE: string;
declare const CORE_HASH: string;

const crc32: ((data: Buffer | string, value: number) => number) | undefined = quietBinding('zlib')?.crc32;

/** V8 does not check code for damage, so the file starts with a CRC. */
function readCode(file: string): Buffer | undefined {
  const slot = fs.lstatSync(path.dirname(file), { throwIfNoEntry: false });
  if (!slot || distrust(slot)) return undefined;
  const bytes = fs.readFileSync(file);
  return crc32!(bytes.subarray(4), 0) >>> 0 === bytes.readUInt32LE(0) ? bytes.subarray(4) : undefined;
}

export function prepare(request: Request): () => unknown {
  const cache = request.handoff?.cache ?? chooseCache();
  const codeFile =
    request.handoff?.codeFile ??
    (crc32 &&
      path.join(
        cache.folder,
        `launcher-${CORE_HASH}`,
        `${process.version}-${process.arch}-${crc32(`${startFlags()}.`, 0) >>> 0}`,
      ));
  const cachedData = codeFile ? attempt(() => readCode(codeFile)) : undefined;
  const script = new (process.getBuiltinModule('node:vm').Script)(CORE_SOURCE, {
    filename: FRAME_PREFIX + LAUNCHER,
    cachedData,
  });
  const core = { exports: {} as typeof Core };
  script.runInThisContext()(core, process.getBuiltinModule);
  return core.exports.prepare({ ...request, boot: { cache, codeFile, uncached: cachedData ? undefined : script } });
}

if (require.main === module) prepare({ role: 'main', file: module.filename, module })();
