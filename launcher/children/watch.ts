import { beforeLeavingRoot, interceptChildren, interceptWorkers } from '../node/processes/starts.ts';
import type { Runtime } from '../values/runtime.ts';
import { prepareForOtherUser, startChild } from './processes/start.ts';
import { workerArguments } from './workers.ts';

/** Sees each worker and child on its way out. */
export function watchProcesses(runtime: Runtime): void {
  interceptChildren((options, spawning) => startChild(runtime, options, spawning));
  interceptWorkers((args) => workerArguments(runtime, args));
  beforeLeavingRoot(() => prepareForOtherUser(runtime));
}
