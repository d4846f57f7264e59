// Runs a child in this process's place, where the process cannot simply be replaced.
import { type ChildProcess, type IOType, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { channelToParent } from '../node/processes/channel.ts';
import { inheritedDescriptors } from './inherited.ts';
import { relaySignals } from './signals.ts';

/** Tells the child which of its descriptors closes when this process is gone. */
export const SUPERVISED = 'BOOTPACK_SUPERVISED';

export interface Standing {
  env: NodeJS.ProcessEnv;
  /** The launcher's own descriptors. */
  own?: (number | undefined)[];
}

/** Where a channel has no descriptor to hand over, as on Windows. */
function relayMessages(child: ChildProcess): void {
  process.on('message', (message, handle) => child.connected && child.send(message as object, handle as undefined));
  process.on('disconnect', () => child.connected && child.disconnect());
  child.on('message', (message, handle) => process.connected && process.send!(message, handle));
  child.on('close', () => process.connected && process.disconnect());
}

/** The child gets this process's streams, descriptors, channel, debugger port and signals, and decides its exit. */
export function supervise(file: string, args: string[], { env, own = [] }: Standing): ChildProcess {
  if (process.features.inspector) process.getBuiltinModule('node:inspector').close();
  const channel = channelToParent();
  // A host such as pm2 collects output by replacing `write`.
  const hosted = [process.stdout, process.stderr].map(
    (stream) => process.connected && Object.hasOwn(stream, 'write') && stream,
  );
  const stdio: (IOType | 'ipc' | number)[] = ['inherit', ...hosted.map((stream) => (stream ? 'pipe' : 'inherit'))];
  for (const fd of inheritedDescriptors(own)) stdio[fd] = fd;
  if (process.connected && !channel) stdio.push('ipc');
  const lifeline = stdio.push('pipe') - 1;
  const child = spawn(file, args, {
    env: { ...env, ...channel?.variables, [SUPERVISED]: String(lifeline) },
    stdio: Array.from(stdio, (each) => each ?? 'ignore'),
  });
  hosted.forEach((stream, i) => stream && child.stdio[i + 1]!.on('data', (data) => stream.write(data)));
  (child.stdio[lifeline] as Socket | undefined)?.unref();
  if (channel) {
    // The parent is now the child's to talk to, handles and all.
    process.send = () => false;
    channel.close();
  } else if (stdio.includes('ipc')) relayMessages(child);

  relaySignals({ send: (signal) => child.kill(signal), isOnce: true });
  return child.on('exit', (code, signal) => {
    // Process 1 outlives any signal from itself, and must not then report success.
    process.exitCode = signal ? 128 + process.getBuiltinModule('node:os').constants.signals[signal] : code!;
    if (signal) process.removeAllListeners(signal).kill(process.pid, signal);
    // A host's timers would keep it alive without its app.
    if (process.send) setTimeout(() => process.exit(), hosted.some(Boolean) ? 100 : 0);
  });
}

/** In the child: ends with the process that stands in for it, even when that one is killed. */
export function joinSupervisor(): void {
  const fd = Number(process.env[SUPERVISED]);
  delete process.env[SUPERVISED];
  // systemd's sockets are meant for the process that it started.
  if (process.env.LISTEN_PID === String(process.ppid)) process.env.LISTEN_PID = String(process.pid);
  const die = (): unknown => process.kill(process.pid, 'SIGKILL');
  new (process.getBuiltinModule('node:net').Socket)({ fd, writable: false })
    .on('error', die)
    .on('end', die)
    .resume()
    .unref();
}
