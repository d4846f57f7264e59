import { type ChildProcess, spawn } from 'node:child_process';
import { isatty } from 'node:tty';

const RELAYED = ['SIGHUP', 'SIGINT', 'SIGQUIT', 'SIGTERM', 'SIGUSR2', 'SIGWINCH'] as const;
/** A terminal sends these to the child itself, and many apps take a second one as "quit now". */
const FROM_TERMINAL: string[] = ['SIGINT', 'SIGQUIT', 'SIGWINCH'];

export function supervise(args: string[], env = process.env): void {
  const stdio = ['inherit', 'inherit', 'inherit', process.send ? 'ipc' : 'ignore'] as const;
  standInFor(spawn(process.execPath, args, { env, stdio: [...stdio] }));
}

/** Makes this process stand in for a child: same messages, signals and exit. */
export function standInFor(child: ChildProcess): void {
  const onTerminal = [0, 1, 2].some(isatty);
  for (const signal of RELAYED) {
    process.on(signal, () => (onTerminal && FROM_TERMINAL.includes(signal) ? undefined : child.kill(signal)));
  }
  if (process.send) {
    process.on('message', (message, handle) => child.connected && child.send(message as object, handle as undefined));
    process.on('disconnect', () => child.connected && child.disconnect());
    child.on('message', (message, handle) => process.connected && process.send!(message, handle));
  }
  child.on('close', (code, signal) => {
    if (process.connected) process.disconnect();
    if (!signal) return void (process.exitCode = code || process.exitCode);
    process.removeAllListeners(signal);
    process.kill(process.pid, signal);
  });
}
