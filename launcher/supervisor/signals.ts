import { spawn } from 'node:child_process';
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

interface Relay {
  send(signal: NodeJS.Signals): unknown;
  /** Is told at once of each signal, whoever else got it. */
  heard?(signal: NodeJS.Signals): unknown;
  /** Passes on only the signals that this process alone gets. That costs a shell, which a short step is not worth. */
  isOnce: boolean;
}

/** Passes signals on to a child. Returns the function that ends this. */
export function relaySignals({ send, heard, isOnce }: Relay): () => void {
  const witness = isOnce ? new Witness() : undefined;
  const relay = (signal: NodeJS.Signals): unknown => {
    const time = Date.now();
    heard?.(signal);
    if (!witness || signal === 'SIGWINCH') return send(signal);
    // The immediate lets an exit that is already waiting be seen first.
    return setTimeout(() => setImmediate(() => witness.sawSince(signal, time) || send(signal)), WITNESS_MS);
  };
  // Listening for SIGUSR1 would cost an app that follows in this process its debugger.
  const signals = isOnce ? [...RELAYED, ...(process.platform === 'win32' ? [] : ['SIGWINCH'])] : RELAYED.slice(0, 4);
  for (const signal of signals) process.on(signal, relay);
  return () => signals.forEach((signal) => process.off(signal, relay));
}
