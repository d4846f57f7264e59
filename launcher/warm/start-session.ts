import path from 'node:path';
import { isRefusal, unless } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { startFlags } from '../base/start-flags.ts';
import { TRAINING_VARIABLE } from '../format/layout.ts';
import { emptyStore } from '../format/warm-store.ts';
import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { watchModuleReads } from '../node/modules/loader-reads.ts';
import { resolutionOptions } from '../node/options.ts';
import { rememberLookupsIn } from '../tree/lookups.ts';
import { locate, onDisk } from '../tree/mounts.ts';
import type { App } from '../values/app.ts';
import { handoffIn, type Request } from '../values/request.ts';
import { crc32 } from '../zip/zlib.ts';
import { cacheCode } from './code.ts';
import { lookupMemory, resolutionMemory } from './memories.ts';
import { checkedResolutions } from './on-disk.ts';
import { WarmSession } from './session.ts';
import { openStore } from './store.ts';
import { openTrained } from './trained.ts';

/** These change neither code nor resolution, and `node FILE` switches most on without a second start. */
const IDLE_FLAGS = /--(enable-source-maps|(no|throw|trace)-(warnings|deprecation)|(dns-result-order|cpu-prof)\S*)|\s/g;

/** What a thread was started to run, from the tree's root. Throw-away scripts count as one. */
function entryOf({ root, mount }: App, request: Request): string {
  if (!handoffIn(request)) return 'start';
  const entry = request.role === 'task' ? request.task.entry : request.role === 'preload' ? process.argv[1] : '';
  return (mount ? locate(entry) : entry?.startsWith(root)) ? entry.replace(root, '') : '';
}

/** Sets the start-up cache to work. `inspectionMark` exists where an earlier run has used the inspector. */
export function startSession(
  app: App,
  request: Request,
  mayLearn: boolean,
  inspectionMark: string | undefined,
): { session: WarmSession; resolutions: ResolutionMemory | undefined } | undefined {
  const { origin, mount, root, training, codeFile, code } = app;
  const [flags, circumstances] = [startFlags(), `${resolutionOptions()}|${entryOf(app, request)}`];
  const start = crc32(`${flags.replace(IDLE_FLAGS, '')}|${circumstances}`).toString(16);
  const trained = (): ReturnType<typeof openTrained> => {
    const store = training && openTrained(training, start);
    return store?.index.isHomeless && mount?.ground.takesWrites ? undefined : store;
  };

  let session: WarmSession;
  let resolutions: ResolutionMemory | undefined;
  if (mayLearn && mount && origin.kind === 'archive') {
    const purpose = [process.version, process.versions.v8, process.arch, flags, circumstances, root].join('|');
    const file = `${mount.slot}${path.sep}start-${crc32(purpose).toString(16)}`;
    const key = [purpose, origin.sha256, mount.archive.modifiedMs].join('|');
    const kept = unless(isRefusal, () => onDisk(() => openStore(file, key)));
    const shipped = kept ? undefined : trained();
    session = new WarmSession(root, kept ?? shipped ?? emptyStore(key, start), file);
    session.isTraining = TRAINING_VARIABLE in process.env;
    session.store.index.key = key;
    // The copy in the cache needs no unpacking.
    if (shipped) session.saveSoon();
    if (codeFile && code.compiled.length > 0) session.saveLauncher(codeFile, code);
  } else {
    const store = trained();
    if (!store) return undefined;
    session = new WarmSession(root, store);
    if (!mount) resolutions = checkedResolutions(root, store.index);
  }
  session.isInspected = inspectionMark !== undefined && onDisk(() => fs.existsSync(inspectionMark));
  if (mount) rememberLookupsIn(lookupMemory(session, mount));
  else watchModuleReads();
  cacheCode(session);
  return { session, resolutions: mount ? resolutionMemory(session, mount) : resolutions };
}
