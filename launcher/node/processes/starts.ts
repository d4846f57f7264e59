import type { WorkerOptions } from 'node:worker_threads';
import { whenLoaded } from '../internals.ts';
import { type Internal, wrap, wrapConstructor, wrapPublic } from '../wrap.ts';
import { type ChildInterceptor, passExecve, passSpawn } from './spawns.ts';

export type WorkerArguments = [target: unknown, options?: WorkerOptions | null];

/** Every function of node:child_process ends in one of these two. */
export function interceptChildren(intercept: ChildInterceptor): void {
  const through = (waits: boolean) => (original: Internal) =>
    function (this: unknown, options: Internal): unknown {
      return passSpawn(intercept, options, () => original.call(this, options), waits ? undefined : this);
    };
  whenLoaded('internal/child_process', (children) => {
    wrap(children.ChildProcess.prototype, 'spawn', through(false));
    wrap(children, 'spawnSync', through(true));
  });
  wrapPublic(process, 'execve', (execve) => (...args) => {
    return passExecve(intercept, execve, args);
  });
}

export function interceptWorkers(adjust: (args: WorkerArguments) => WorkerArguments): void {
  whenLoaded('worker_threads', (threads) => wrapConstructor(threads, 'Worker', adjust as Internal));
}

export function beforeLeavingRoot(prepare: () => void): void {
  for (const name of ['setuid', 'seteuid']) {
    wrapPublic(process, name, (set) => (user) => {
      if (process.geteuid!() === 0 && user !== 0 && user !== 'root') prepare();
      return set.call(process, user);
    });
  }
}
