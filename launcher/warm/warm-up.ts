import path from 'node:path';
import type { Request, Runtime } from '../app/runtime.ts';
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { startFlags } from '../base/start-flags.ts';
import { sweepAround } from '../cache/sweep.ts' with { loading: 'on demand' };
import { lastUse, markUse, ONE_DAY_MS } from '../cache/use-marker.ts';
import type { ResolutionMemory } from '../modules/short-cuts.ts';
import { requiredFiles } from '../node/commonjs.ts';
import { whenInspected } from '../node/compile.ts';
import { loaderCount, preloadCount, resolutionOptions } from '../node/options.ts';
import { rememberLookupsIn } from '../tree/lookups.ts';
import { locate, type Mount, onDisk } from '../tree/mounts.ts';
import { crc32 } from '../zip/zlib.ts';
import { cacheCode } from './code.ts';
import { lookupMemory } from './files.ts';
import { resolutionMemory } from './resolutions.ts';
import { noteInspection } from './save.ts' with { loading: 'on demand' };
import { WarmSession } from './session.ts';
import { emptyStore, openStore } from './store.ts';

const INSPECTED = 'inspected';

/** Code that ran before the launcher may have hooked the loaders, below where the cache would answer. */
function followsOtherCode({ role, module, isPreload }: Request): boolean {
  const others = requiredFiles().filter((file) => file !== module?.filename);
  return role === 'library' || others.length + (isPreload ? 0 : preloadCount()) + loaderCount() > 0;
}

/**
 * Makes later starts faster. The first run of an archive only leaves a mark, since a container may never start it
 * again. The second run learns and saves. Whatever goes wrong, the app starts from the archive as usual.
 */
export function warmUp(runtime: Runtime, mount: Mount, request: Request): ResolutionMemory | undefined {
  const { origin, cache, codeFile } = runtime;
  const { NODE_V8_COVERAGE, NODE_DISABLE_COMPILE_CACHE } = process.env;
  const flags = startFlags();
  const isOff = NODE_V8_COVERAGE || NODE_DISABLE_COMPILE_CACHE || /--inspect|coverage|policy/.test(flags);
  if (origin.kind !== 'archive' || cache.throwaway || isOff || followsOtherCode(request)) return undefined;

  const inspected = path.join(mount.slot, INSPECTED);
  const session = attempt(() => {
    const used = runtime.isFirstRun ? 0 : lastUse(mount.slot);
    runtime.isFirstRun = used === 0;
    if (runtime.isFirstRun) return void markUse(mount.slot);
    if (Date.now() - used > ONE_DAY_MS) onDisk(() => sweepAround(mount.slot));
    // Throw-away scripts share one file.
    const entry = request.role === 'attach' ? (request.task?.entry ?? process.argv[1]) : 'start';
    const purpose = [
      process.version,
      process.versions.v8,
      process.arch,
      flags,
      ...resolutionOptions(),
      mount.path,
      entry === 'start' || locate(entry) ? entry : '',
    ].join('|');
    const file = path.join(mount.slot, `start-${crc32(purpose).toString(16)}`);
    const key = [purpose, origin.sha256, mount.archive.modifiedMs].join('|');
    return new WarmSession(mount, file, openStore(file, key) ?? emptyStore(key));
  });
  whenInspected(() => {
    if (session) session.isInspected = true;
    attempt(() => noteInspection(mount.slot, inspected));
  });
  if (!session) return undefined;
  session.isInspected = fs.existsSync(inspected);
  rememberLookupsIn(lookupMemory(session));
  cacheCode(session);
  const launcher = request.boot?.uncached;
  if (launcher && codeFile) session.saveLauncher(codeFile, launcher);
  return resolutionMemory(session);
}
