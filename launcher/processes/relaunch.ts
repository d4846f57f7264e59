import { directSource } from '../format/stub.ts';
import type { Internal } from '../node/internals.ts';
import { SOURCE_MAPS } from '../start/preload.ts';
import type { Runtime } from '../start/runtime.ts';
import { supervise } from './supervise.ts';

/** Whether the manifest asks for Node flags that this process was not started with. */
export const lacksFlags = ({ manifest }: Runtime): boolean =>
  manifest.nodeOptions!.some((flag) => flag !== SOURCE_MAPS && !process.execArgv.includes(flag));

export function relaunch(
  { manifest, origin }: Runtime,
  ownFlags: string[],
  scriptFlags: string[] = [],
  env = process.env,
): void {
  const entry = origin.kind === 'archive' ? ['-e', directSource(origin.window), '--', origin.file] : [origin.launcher];
  const missing = (manifest.nodeOptions ?? []).filter((flag) => !ownFlags.includes(flag));
  // The user's own flags come last, and so win.
  const args = [...scriptFlags, ...missing, ...ownFlags, ...entry, ...process.argv.slice(2)];
  // Replacing the process keeps its number and its signals, but would close a channel to a parent.
  const { execve } = process as Internal;
  if (execve && !process.send && process.platform !== 'win32') {
    execve(process.execPath, [process.argv0, ...args], env);
  } else supervise(args, env);
}
