import { attempt } from '../base/errors.ts';
import { below } from '../base/paths.ts';
import { startFlags } from '../base/start-flags.ts';
import { sweepAround } from '../cache/sweep.ts';
import { lastUse, markUse, ONE_DAY_MS } from '../cache/use-marker.ts';
import { TRAINING_VARIABLE } from '../format/layout.ts';
import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { requiredFiles } from '../node/modules/commonjs.ts';
import { whenInspected } from '../node/modules/inspection.ts';
import { loaderCount, preloadCount } from '../node/options.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';
import type { Request, Runtime } from '../values/runtime.ts';
import { noteInspection } from './save.ts';
import { startSession } from './start-session.ts';
import { reportToTrainer } from './trainee.ts';

/** Code that ran before the launcher may have hooked the loaders, below where the cache would answer. */
function followsOtherCode({ role, module, isPreload }: Request): boolean {
  const others = requiredFiles().filter((file) => file !== module?.filename);
  return role === 'library' || others.length + (isPreload ? 0 : preloadCount()) + loaderCount() > 0;
}

/** Whether an earlier run has left its mark in the cache. If not, this one does. */
function hasRunBefore(runtime: Runtime, { slot }: Mount): boolean {
  const used = runtime.isFirstRun ? 0 : lastUse(slot);
  runtime.isFirstRun = used === 0;
  if (runtime.isFirstRun) markUse(slot);
  else if (Date.now() - used > ONE_DAY_MS) sweepAround(slot);
  return !runtime.isFirstRun;
}

/**
 * Makes later starts faster. The first run of an archive only leaves a mark, since a container may never start it
 * again, and uses the training if there is one. The second run learns and saves. Whatever goes wrong, the app starts
 * from the archive as usual.
 */
export function warmUp(runtime: Runtime, request: Request): ResolutionMemory | undefined {
  const { origin, cache, mount } = runtime;
  const { NODE_V8_COVERAGE, NODE_DISABLE_COMPILE_CACHE, [TRAINING_VARIABLE]: trainer } = process.env;
  const isOff =
    NODE_V8_COVERAGE ||
    NODE_DISABLE_COMPILE_CACHE ||
    /--inspect|coverage|policy|required-tla|abort.on.uncaught/.test(startFlags());
  const { training } = request.boot!;
  if ((origin.kind !== 'archive' && !(training && !mount)) || isOff || followsOtherCode(request)) {
    return trainer ? void reportToTrainer(trainer, undefined) : undefined;
  }
  const mayLearn = mount && !cache.throwaway && (attempt(() => onDisk(() => hasRunBefore(runtime, mount))) || trainer);
  const mark = mount && below(mount.slot, 'inspected');
  const started = mayLearn || training ? startSession(runtime, request, Boolean(mayLearn), mark) : undefined;
  whenInspected(() => {
    if (started) started.session.isInspected = true;
    if (mark) attempt(() => noteInspection(mount.slot, mark));
  });
  if (trainer) reportToTrainer(trainer, started?.session);
  return started?.resolutions;
}
