import { type ChildProcess, spawn } from 'node:child_process';
import type { Socket } from 'node:net';

const RELAYED = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR1', 'SIGUSR2'] as const;
const WITNESS_MS = 50;

/**
 * A terminal, or a service manager, signals the child as well as this process, and many apps take a second signal as
 * "quit now". Node does not tell who sent one, so an idle shell in the same group shows whether all were meant.
 */
class Witness {
  readonly #seenAt = new Map<string, number>();

  constructor() {
    if (process.platform !== 'win32') this.#start();
  }

  #start(): void {
    const shell = spawn('/bin/sh', ['-c', 'trap "exit 3" QUIT; read line'], {
      stdio: ['pipe', 'ignore', 'ignore'],
      env: {},
    });
    // Without a shell, every signal is relayed.
    shell
      .on('error', () => {})
      .on('exit', (status, signal) => {
        const seen = signal ?? (status === 3 && 'SIGQUIT');
        if (!seen) return;
        this.#seenAt.set(seen, Date.now());
        this.#start();
      });
    shell.unref();
    (shell.stdin as Socket | null)?.unref?.();
  }

  sawSince(signal: string, time: number): boolean {
    // A console on Windows signals all of its processes.
    return process.platform === 'win32' || (this.#seenAt.get(signal) ?? -Infinity) >= time - WITNESS_MS;
  }
}

/** Passes on to a child the signals that only this process gets. */
export function relaySignals(child: ChildProcess): void {
  const witness = new Witness();
  for (const signal of RELAYED) {
    process.on(signal, () => {
      const time = Date.now();
      // The immediate lets an exit that is already waiting be seen first.
      setTimeout(() => setImmediate(() => witness.sawSince(signal, time) || child.kill(signal)), WITNESS_MS);
    });
  }
  if (process.platform !== 'win32') process.on('SIGWINCH', () => child.kill('SIGWINCH'));
}
