// The entry point of launcher.cjs. Compiling is half of what the launcher costs, so this small stage holds the rest as
// text, and compiles it with V8's code from an earlier run where there is some.
import path from 'node:path';
import type { Request } from './app/runtime.ts';
import { attempt } from './base/errors.ts';
import { FRAME_FOLDER } from './base/frames.ts';
import { fs } from './base/fs.ts';
import { startFlags } from './base/start-flags.ts';
import { distrust } from './cache/cache.ts';
import { chooseCache } from './cache/choose-cache.ts';
import type * as Core from './main.ts';
import { earlyCrc32 } from './node/early-crc.ts';

/** Supplied by the bundler: main.ts as a function of (module, require), and a hash of that. */
declare const CORE_SOURCE: string;
declare const CORE_HASH: string;

const crc32 = process.env.BOOTPACK_MODE === 'unpacked' ? undefined : earlyCrc32();

/** V8 does not check code for damage, so the file starts with a CRC. */
function readCode(file: string): Buffer | undefined {
  const slot = fs.lstatSync(path.dirname(file), { throwIfNoEntry: false });
  if (!slot || distrust(slot)) return undefined;
  const bytes = fs.readFileSync(file);
  return crc32!(bytes.subarray(4), 0) >>> 0 === bytes.readUInt32LE(0) ? bytes.subarray(4) : undefined;
}

export function prepare(request: Request): () => unknown {
  const cache = request.handoff?.cache ?? chooseCache();
  const slot = path.join(cache.folder, `launcher-${CORE_HASH}`);
  const node = `${process.version}-${process.arch}-${(crc32?.(`${startFlags()}.`, 0) ?? 0) >>> 0}`;
  const codeFile = request.handoff?.codeFile ?? (crc32 && path.join(slot, node));
  const verdictFile = path.join(slot, `test-${node}`);
  const cachedData = codeFile ? attempt(() => readCode(codeFile)) : undefined;
  const script = new (process.getBuiltinModule('node:vm').Script)(CORE_SOURCE, {
    filename: `${FRAME_FOLDER}launcher.cjs`,
    cachedData,
  });
  const core = { exports: {} as typeof Core };
  script.runInThisContext()(core, process.getBuiltinModule);
  return core.exports.prepare({
    ...request,
    boot: { cache, codeFile, verdictFile, uncached: cachedData ? undefined : script },
  });
}

if (require.main === module) prepare({ role: 'main', file: module.filename, module })();
