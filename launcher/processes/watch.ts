import type { Runtime } from '../app/runtime.ts';
import { beforeLeavingRoot, interceptChildren, interceptWorkers } from '../node/processes.ts';
import { prepareForOtherUser, startChild } from './children.ts' with { loading: 'on demand' };
import { workerArguments } from './workers.ts' with { loading: 'on demand' };

/** Sees each worker and child on its way out. */
export function watchProcesses(runtime: Runtime): void {
  interceptChildren((options, spawning) => startChild(runtime, options, spawning));
  interceptWorkers((args) => workerArguments(runtime, args));
  beforeLeavingRoot(() => prepareForOtherUser(runtime));
}
