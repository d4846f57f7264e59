import { directSource } from '../format/stub.ts';
import { canReplaceProcess, replaceProcess } from '../node/processes/channel.ts';
import { missingFlags } from '../settings/flags.ts';
import { placeIncludedNode } from '../unpack/included-node.ts';
import type { App } from '../values/app.ts';
import { inheritedDescriptors } from './inherited.ts';
import { supervise } from './supervise.ts';

/** `flags` and `env` are the script's. `entry` is the path that the archive was started by. */
type Restart = { entry: string; ownFlags: string[]; flags: string[]; env: NodeJS.ProcessEnv };

/** Starts Node again, with more flags and another environment. */
export function relaunch({ origin, mount, manifest }: App, { entry, ownFlags, flags, env }: Restart): void {
  if (mount && manifest.runtime) placeIncludedNode(mount);
  const start = origin.kind === 'archive' ? ['-e', directSource(origin.window), '--', entry] : [origin.launcher];
  // The user's own flags come last, and so win.
  const args = [...flags, ...missingFlags(manifest), ...ownFlags, ...start, ...process.argv.slice(2)];
  const own = [origin.kind === 'archive' ? origin.fd : undefined];
  if (process.features.inspector && [...ownFlags, env.NODE_OPTIONS].join().includes('--inspect')) {
    process.getBuiltinModule('node:inspector').close();
  }
  // Replacing the process keeps its number and its signals, but closes every descriptor beyond the standard three.
  if (canReplaceProcess() && !process.send && inheritedDescriptors(own).length === 0) {
    replaceProcess(process.execPath, [process.argv0, ...args], env);
  } else supervise(process.execPath, args, { env, own });
}
