// Shows what node:child_process has made of its caller's arguments in one form.
import { type Internal, wrap } from '../wrap.ts';

/** A child that is about to start. Its fields can be changed until it does. */
export interface Spawn {
  file: string;
  /** With argv[0]. */
  args: string[];
  cwd?: string;
  /** Each as NAME=VALUE. */
  envPairs: string[];
  uid?: number;
}

export interface Spawning {
  /** It takes the place of this process. */
  isReplacing?: boolean;
  /** Where `replace` gives a descriptor, the child inherits that one in place of the app's. */
  replaceDescriptors(replace: (fd: number) => number | undefined): void;
  /** Starts the child, and calls `onEnd` once it has ended. */
  start(onEnd?: () => void): unknown;
}

export type ChildInterceptor = (spawn: Spawn, spawning: Spawning) => unknown;

/** `child` is the ChildProcess, where the spawn does not wait for it. */
export function passSpawn(
  intercept: ChildInterceptor,
  options: Internal,
  spawn: () => unknown,
  child: Internal,
): unknown {
  // Anything else is a direct call of ChildProcess#spawn with arguments that Node is about to refuse.
  if (typeof options?.file !== 'string' || !Array.isArray(options.args) || !Array.isArray(options.envPairs)) {
    return spawn();
  }
  return intercept(options, {
    replaceDescriptors(replace) {
      if (!Array.isArray(options.stdio)) return;
      options.stdio = options.stdio.map((stream: Internal) => {
        const fd = replace(stream?.fd ?? stream);
        return fd === undefined ? stream : stream.type ? { ...stream, fd } : fd;
      });
    },
    start(onEnd) {
      if (onEnd && child?._handle) {
        wrap(child._handle, 'onexit', (onexit) => (status, signal) => (onEnd(), onexit(status, signal)));
      }
      try {
        return spawn();
      } finally {
        if (!child) onEnd?.();
      }
    },
  });
}

export function passExecve(intercept: ChildInterceptor, execve: Internal, given: Internal[]): unknown {
  const [file, args = [], env = process.env] = given;
  if (typeof file !== 'string' || !Array.isArray(args)) return execve(...given);
  const spawn = { file, args, envPairs: Object.entries(env).map((pair) => pair.join('=')) };
  return intercept(spawn, {
    isReplacing: true,
    replaceDescriptors() {},
    start: () =>
      execve(spawn.file, spawn.args, Object.fromEntries(spawn.envPairs.map((pair) => pair.split(/=(.*)/s, 2)))),
  });
}
