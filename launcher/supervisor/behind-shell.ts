// A shell passes no signal on, and its death leaves the app running. Linux shows what runs behind one.
import os from 'node:os';
import { unless } from '../base/errors.ts';
import { targetOf, textIn } from '../base/fs.ts';

/** An exit status, or the signal that ended a process. */
export type Ending = number | NodeJS.Signals;

const POLL_MS = 10;
const SIGTERM_BIT = 1n << 14n;

// A process may end at any moment, and its files with it. Numbers are those of /proc, which may be another namespace's.
const read = (id: string, name: string): string => textIn(`/proc/${id}/${name}`) ?? '';
const field = (id: string, name: string): string[] =>
  new RegExp(`^${name}:\\s*(.*)`, 'm').exec(read(id, 'status'))?.[1].split(/\s+/) ?? [];
const childrenOf = (id: string): string[] => read(id, `task/${id}/children`).match(/\d+/g) ?? [];
const linkOf = (id: string, name: string): string => targetOf(`/proc/${id}/${name}`) ?? '';
const pidOf = (id: string): number => Number(field(id, 'NSpid')[field('self', 'NSpid').length - 1]);
/** A process that has ended has no number, and Windows lacks most signals. */
const kill = (pid: number, signal: string): unknown =>
  pid && unless(['ESRCH', 'EPERM', 'ENOSYS', 'EINVAL', 'ERR_UNKNOWN_SIGNAL'], () => process.kill(pid, signal));
const send = (id: string, signal: string): unknown => kill(pidOf(id), signal);
const isShell = (id: string): boolean => /\/(([bd]?a|z|k)?sh|busybox)$/.test(linkOf(id, 'exe'));
const hasTrap = (id: string): boolean => (BigInt(`0x${field(id, 'SigCgt')[0] ?? 0}`) & SIGTERM_BIT) !== 0n;

/** A reader of a pipe ends when its writer does, and has to pass on that one's last words. */
const isReader = (id: string, siblings: string[]): boolean =>
  linkOf(id, 'fd/0').startsWith('pipe:') && siblings.some((other) => linkOf(other, 'fd/1') === linkOf(id, 'fd/0'));

/** Known only while its parent is stopped, and so cannot collect it. */
async function endOf(id: string): Promise<Ending | undefined> {
  for (;;) {
    const fields = read(id, 'stat')
      .replace(/^.*\) /s, '')
      .split(' ');
    const status = Number(fields[49]); // 52: exit_code
    const signal = Object.entries(os.constants.signals).find(([, number]) => number === (status & 0x7f))?.[0];
    if (fields[0] === 'Z') return (signal as NodeJS.Signals | undefined) ?? status >> 8;
    if (fields[0] === '') return undefined;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

async function stop(id: string, signal: NodeJS.Signals): Promise<Ending | undefined> {
  if (isShell(id) && !hasTrap(id)) {
    // It must not go on to its next command.
    send(id, 'SIGSTOP');
    while (/^[RSD]/.test(field(id, 'State')[0] ?? '')) await new Promise((resolve) => setTimeout(resolve, 1));
    // It may just have become its last command.
    if (!isShell(id) && linkOf(id, 'exe')) return (send(id, 'SIGCONT'), stop(id, signal));
    const children = childrenOf(id);
    const readers = children.filter((each) => isReader(each, children));
    const endings = await Promise.all(
      children.map((each) => (readers.includes(each) ? endOf(each) : stop(each, signal))),
    );
    send(id, 'SIGKILL');
    return children.length > 0 ? (endings.find(Boolean) ?? 0) : signal;
  }
  // A script with a trap has its own way to stop. What outlives it has not been told.
  const children = isShell(id) ? childrenOf(id) : [];
  send(id, signal);
  const ending = await endOf(id);
  await Promise.all(children.map((each) => stop(each, signal)));
  return ending;
}

function tell(id: string, signal: NodeJS.Signals): void {
  const children = isShell(id) && !hasTrap(id) ? childrenOf(id) : undefined;
  if (!children) return void send(id, signal);
  for (const each of children) if (!isReader(each, children)) tell(each, signal);
}

export const STOPPING: string[] = ['SIGINT', 'SIGQUIT', 'SIGTERM'];

/** Signals what a child runs. For a signal that means "stop" it gives how that ended, if the child's own end will not. */
export async function signalThrough(pid: number, signal: NodeJS.Signals): Promise<Ending | undefined> {
  const self = targetOf('/proc/self');
  const id = self && childrenOf(self).find((each) => pidOf(each) === pid);
  if (!id || !isShell(id)) return void kill(pid, signal);
  return STOPPING.includes(signal) ? stop(id, signal) : void tell(id, signal);
}
