import { isRefusal, unless } from '../base/errors.ts';
import { below } from '../base/paths.ts';
import { startFlags } from '../base/start-flags.ts';
import { lastUse, markUse, ONE_DAY_MS } from '../cache/cache.ts';
import { sweepAround } from '../cache/sweep.ts';
import { TRAINING_VARIABLE } from '../format/layout.ts';
import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { requiredFiles } from '../node/modules/commonjs.ts';
import { whenInspected } from '../node/modules/inspection.ts';
import { loaderCount, preloadCount } from '../node/options.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';
import type { App } from '../values/app.ts';
import type { Request } from '../values/request.ts';
import { noteInspection } from './save.ts';
import { startSession } from './start-session.ts';
import { reportToTrainer } from './trainee.ts';

/** Code that ran before the launcher may have hooked the loaders, below where the cache would answer. */
function followsOtherCode(request: Request): boolean {
  const { role } = request;
  const others = requiredFiles().filter((file) => role !== 'app' || file !== request.module?.filename);
  return role === 'library' || others.length + (role === 'preload' ? 0 : preloadCount()) + loaderCount() > 0;
}

/** Whether an earlier run has left its mark in the cache. If not, this one does. */
function hasRunBefore({ launch }: App, { slot }: Mount): boolean {
  const used = launch.isFirstRun ? 0 : lastUse(slot);
  if (used === 0) markUse(slot);
  else if (Date.now() - used > ONE_DAY_MS) sweepAround(slot);
  return used > 0;
}

/**
 * Makes later starts faster. The first run of an archive only leaves a mark, since a container may never start it
 * again, and uses the training if there is one. The second run learns and saves. Whatever goes wrong, the app starts
 * from the archive as usual.
 */
export function warmUp(app: App, request: Request): ResolutionMemory | undefined {
  const { origin, cache, mount, training } = app;
  const { NODE_V8_COVERAGE, NODE_DISABLE_COMPILE_CACHE, [TRAINING_VARIABLE]: trainer } = process.env;
  const isOff =
    NODE_V8_COVERAGE ||
    NODE_DISABLE_COMPILE_CACHE ||
    /--inspect|coverage|policy|required-tla|abort.on.uncaught/.test(startFlags());
  if ((origin.kind !== 'archive' && !(training && !mount)) || isOff || followsOtherCode(request)) {
    return trainer ? void reportToTrainer(trainer, undefined) : undefined;
  }
  const mayLearn =
    mount && !cache.throwaway && (unless(isRefusal, () => onDisk(() => hasRunBefore(app, mount))) || trainer);
  const mark = mount && below(mount.slot, 'inspected');
  const started = mayLearn || training ? startSession(app, request, Boolean(mayLearn), mark) : undefined;
  whenInspected(() => {
    if (started) started.session.isInspected = true;
    if (mark) unless(isRefusal, () => noteInspection(mount.slot, mark));
  });
  if (trainer) reportToTrainer(trainer, started?.session);
  return started?.resolutions;
}
