import path from 'node:path';
import type { Script } from 'node:vm';
import { attempt } from '../errors.ts';
import type { ResolutionMemory } from '../modules/short-cuts.ts';
import { part } from '../parts.ts';
import type { Runtime } from '../start/runtime.ts';
import { rememberLookupsIn } from '../tree/lookups.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';
import { lastUse, markUse, ONE_DAY_MS } from '../unpack/use-marker.ts';
import { crc32 } from '../zip/zlib.ts';
import { cacheCode } from './code.ts';
import { lookupMemory } from './files.ts';
import { resolutionMemory } from './resolutions.ts';
import { WarmSession } from './session.ts';
import { startFlags } from './start-flags.ts';
import { emptyStore, openStore } from './store.ts';

/**
 * Makes later starts faster. The first run of an archive only leaves a mark, since a container may never start it
 * again. The second run learns and saves. Whatever goes wrong, the app starts from the archive as usual.
 */
export function warmUp(
  runtime: Runtime,
  mount: Mount,
  entry: string,
  launcher: Script | undefined,
): ResolutionMemory | undefined {
  const { origin, cache, codeFile } = runtime;
  const { NODE_V8_COVERAGE, NODE_DISABLE_COMPILE_CACHE } = process.env;
  const flags = startFlags();
  // Debuggers and coverage count characters from the start of a module, which the cached wrapper would shift.
  const isObserved = NODE_V8_COVERAGE || /--inspect|coverage|policy/.test(flags);
  if (origin.kind !== 'archive' || cache.throwaway || runtime.isFirstRun || isObserved || NODE_DISABLE_COMPILE_CACHE) {
    return undefined;
  }

  const session = attempt(() => {
    const used = lastUse(mount.slot);
    runtime.isFirstRun = used === 0;
    if (runtime.isFirstRun) return void markUse(mount.slot);
    if (Date.now() - used > ONE_DAY_MS) onDisk(() => part('sweep').sweepAround(mount.slot));
    const purpose = [process.version, process.versions.v8, process.arch, flags, entry, mount.path].join('|');
    const file = path.join(mount.slot, `start-${crc32(purpose).toString(16)}`);
    const key = [purpose, origin.sha256, mount.archive.modifiedMs].join('|');
    return new WarmSession(mount, file, openStore(file, key) ?? emptyStore(key));
  });
  if (!session) return undefined;
  rememberLookupsIn(lookupMemory(session));

  cacheCode(session);
  if (launcher && codeFile) session.saveLauncher(codeFile, launcher);
  return resolutionMemory(session);
}
