import type { Runtime } from '../values/runtime.ts';
import { beforeLeavingRoot, interceptChildren, interceptWorkers } from '../node/processes/starts.ts';
import { prepareForOtherUser, startChild } from './processes/start.ts' with { loading: 'on demand' };
import { workerArguments } from './workers.ts' with { loading: 'on demand' };

/** Sees each worker and child on its way out. */
export function watchProcesses(runtime: Runtime): void {
  interceptChildren((options, spawning) => startChild(runtime, options, spawning));
  interceptWorkers((args) => workerArguments(runtime, args));
  beforeLeavingRoot(() => prepareForOtherUser(runtime));
}
