import { type Internal, whenLoaded, wrap, wrapConstructor, wrapPublic } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import type { Runtime } from '../app/runtime.ts';

/** Sees each worker and child on its way out. Every function of node:child_process ends in one of these two. */
export function watchProcesses(runtime: Runtime): void {
  const preparing = (waits: boolean) => (spawn: Internal) =>
    function (this: unknown, options: Internal): unknown {
      return part('children').withChildPrepared(
        runtime,
        options,
        () => spawn.call(this, options),
        waits ? undefined : this,
      );
    };
  whenLoaded('internal/child_process', (children) => {
    wrap(children.ChildProcess.prototype, 'spawn', preparing(false));
    wrap(children, 'spawnSync', preparing(true));
  });
  wrapPublic(
    process,
    'execve',
    (execve) =>
      (...args) =>
        part('children').replaceProcess(runtime, execve, args),
  );
  for (const name of ['setuid', 'seteuid']) {
    wrapPublic(process, name, (set) => (user) => {
      if (process.geteuid!() === 0 && user !== 0 && user !== 'root') part('children').prepareForOtherUser(runtime);
      return set.call(process, user);
    });
  }
  whenLoaded('worker_threads', (threads) =>
    wrapConstructor(threads, 'Worker', (args) => part('workers').workerArguments(runtime, args)),
  );
}
