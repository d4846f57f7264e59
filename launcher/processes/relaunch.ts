import { directSource } from '../format/stub.ts';
import type { Internal } from '../node/internals.ts';
import { SOURCE_MAPS } from '../start/preload.ts';
import type { Runtime } from '../start/runtime.ts';
import { supervise } from './supervise.ts';

/** Whether the manifest asks for Node flags that this process was not started with. */
export function isNeeded({ manifest }: Runtime): boolean {
  const isMissing = (flag: string): boolean => flag !== SOURCE_MAPS && !process.execArgv.includes(flag);
  return manifest.nodeOptions!.some(isMissing) && process.getBuiltinModule('node:worker_threads').isMainThread;
}

export function relaunch({ manifest, origin }: Runtime): void {
  const entry = origin.kind === 'archive' ? ['-e', directSource(origin.window), '--', origin.file] : [origin.launcher];
  // The user's own flags come last, and so win.
  const args = [...manifest.nodeOptions!, ...process.execArgv, ...entry, ...process.argv.slice(2)];
  // Replacing the process keeps its number and its signals, but would close a channel to a parent.
  const { execve } = process as Internal;
  if (execve && !process.send && process.platform !== 'win32') {
    execve(process.execPath, [process.argv0, ...args], process.env);
  } else supervise(args);
}
