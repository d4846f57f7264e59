// The entry point of launcher.cjs. Compiling is half of what the launcher costs, so this small stage is followed by the
// rest as a comment, and compiles that with V8's code from an earlier run, or from training, where there is some.
import path from 'node:path';
import { isRefusal, unless } from './base/errors.ts';
import { fs } from './base/fs.ts';
import { FRAME_FOLDER } from './base/parts.ts';
import { startFlags } from './base/start-flags.ts';
import { distrust } from './cache/cache.ts';
import { chooseCache } from './cache/choose-cache.ts';
import { splitCode } from './format/code-file.ts';
import { TRAINING } from './format/layout.ts';
import { type EarlyCrc32, openTraining, type Training } from './format/training.ts';
import type * as Core from './main.ts';
import { earlyCrc32 } from './node/zlib.ts';
import { handoffIn, type LauncherSource, type Request, type Start } from './values/request.ts';

/** Supplied by the bundler: the length of main.ts as a function of (module, require), and a hash of all parts. */
declare const CORE_LENGTH: number;
declare const LAUNCHER_HASH: string;
/** A build for profiling has the text here, as it takes many lines. */
declare const CORE_SOURCE: string | undefined;

/** V8 does not check code for damage, so the file ends with a CRC. */
function readCode(file: string, crc32: EarlyCrc32): Buffer | undefined {
  const slot = fs.lstatSync(path.dirname(file), { throwIfNoEntry: false });
  if (!slot || distrust(slot)) return undefined;
  const bytes = fs.readFileSync(file);
  const code = bytes.subarray(0, -4);
  return code.length > 0 && crc32(code, 0) >>> 0 === bytes.readUInt32LE(code.length) ? code : undefined;
}

function trainingFor(source: LauncherSource, crc32: EarlyCrc32): Training | undefined {
  if (source.code) return source.window.training ? openTraining(source.fd, source.window.training, crc32) : undefined;
  const beside = path.join(source.file, '..', path.basename(TRAINING));
  const training = fs.existsSync(beside) ? openTraining(fs.openSync(beside, 'r'), 0, crc32) : undefined;
  // Here the two are files of their own, and can come from different builds.
  return training?.launcherHash === LAUNCHER_HASH ? training : undefined;
}

export function prepare(request: Request): Start {
  const crc32 = process.env.BOOTPACK_MODE === 'unpacked' ? undefined : earlyCrc32();
  const cache = handoffIn(request)?.cache ?? chooseCache();
  const slot = `${cache.folder}${path.sep}launcher-${LAUNCHER_HASH}${path.sep}`;
  const node = `${process.version}-${process.arch}-${(crc32?.(`${startFlags()}.`, 0) ?? 0) >>> 0}`;
  const codeFile = crc32 && slot + node;
  const training = crc32 && !process.permission ? trainingFor(request, crc32) : undefined;
  const kept = crc32 && unless(isRefusal, () => readCode(slot + node, crc32));
  const bytes = kept || (training?.launcher && training.read(training.launcher));
  const cached = bytes ? splitCode(bytes) : [];
  const text = request.code ?? fs.readFileSync(request.file);
  const source = CORE_SOURCE ?? text.toString('latin1', text.length - CORE_LENGTH);
  const script = new (process.getBuiltinModule('node:vm').Script)(source, {
    filename: `${FRAME_FOLDER}launcher.cjs`,
    cachedData: cached[0],
  });
  const core = { exports: {} as typeof Core };
  script.runInThisContext()(core, process.getBuiltinModule);
  const code = script.cachedDataRejected === false ? { cached, compiled: [] } : { cached: [], compiled: [script] };
  return core.exports.prepare(request, { cache, codeFile, verdictFile: `${slot}test-${node}`, code, training });
}

if (require.main === module) prepare({ role: 'app', file: module.filename, module })();
