// The kernel drops every signal that process 1 does not handle, so a container would stop only on SIGKILL.
import { isMainThread } from '../../base/report.ts';
import { type Internal, wrapPublic } from '../wrap.ts';

/** The same numbers on every system that has a process 1. */
const ENDING_SIGNALS = new Map([
  ['SIGHUP', 1],
  ['SIGINT', 2],
  ['SIGQUIT', 3],
  ['SIGTERM', 15],
]);

/**
 * Gives the signals that end a process their effect, where the app does not listen for them. It adds no listener:
 * libraries such as signal-exit count listeners, and leave the ending to any other that they find.
 */
export function endOnUnhandledSignals(): void {
  if (!isMainThread()) return;
  const internals: Internal = process;
  // As after a signal, no "exit" listener runs, and the status is the one that a shell would report.
  const exitAtOnce: (status: number) => never = internals.reallyExit.bind(process);
  // One of these is Node's, and starts to watch a signal.
  const onNewListener: ((name: string) => void)[] = internals.listeners('newListener');

  function watch(signal: string): void {
    const number = ENDING_SIGNALS.get(signal);
    if (number === undefined || process.listenerCount(signal) > 0) return;
    const own = Object.getOwnPropertyDescriptor(process, 'emit');
    const deliver = (): void => {
      if (process.listenerCount(signal) === 0) exitAtOnce(128 + number);
      internals.emit(signal, signal, number);
    };
    // Node binds a watch to what `emit` is at that moment.
    Object.defineProperty(process, 'emit', { value: deliver, configurable: true });
    try {
      for (const listener of onNewListener) listener.call(process, signal);
    } finally {
      if (own) Object.defineProperty(process, 'emit', own);
      else delete internals.emit;
    }
  }

  for (const signal of ENDING_SIGNALS.keys()) watch(signal);
  // Node has just stopped watching, if that was the last listener.
  process.on('removeListener', watch);
  // A handler that has cleaned up sends the signal again, and counts on not coming back.
  wrapPublic(process, 'kill', (kill) => (pid, signal) => {
    const wanted = signal ?? 'SIGTERM';
    const [name, number] = [...ENDING_SIGNALS].find((each) => each.includes(wanted)) ?? [];
    if (Number(pid) === process.pid && name && process.listenerCount(name) === 0) exitAtOnce(128 + number!);
    return kill.call(process, pid, signal);
  });
}
