import os from 'node:os';

/** Lets a signal wait for the synchronous step that puts the output in place, and lets temporary folders be removed. */
export function exitCleanlyOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.on(signal, () => process.exit(128 + os.constants.signals[signal]));
  }
}
