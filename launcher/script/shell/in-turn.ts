// Runs the commands of a start script that need processes of their own, one after another.
import { spawn, type SpawnOptions } from 'node:child_process';
import os from 'node:os';
import { BootPackError, messageOf } from '../../base/errors.ts';
import { debug, fail } from '../../base/report.ts';
import { type Ending, signalThrough, STOPPING } from '../../supervisor/behind-shell.ts';
import { inheritedDescriptors } from '../../supervisor/inherited.ts';
import { relaySignals } from '../../supervisor/signals.ts';

export interface Child extends Pick<SpawnOptions, 'env' | 'cwd' | 'windowsVerbatimArguments'> {
  file: string;
  args: string[];
}

let isBeforeApp = false;

/** Whether this process is waiting for a step, and has yet to start its app. */
export const awaitsStep = (): boolean => isBeforeApp;

/** Ends this process as a child has ended. Process 1 outlives any signal from itself. */
function endAs(ending: Ending): never {
  if (typeof ending === 'number') process.exit(ending);
  process.removeAllListeners(ending).kill(process.pid, ending);
  process.exit(128 + os.constants.signals[ending]);
}

/**
 * A failure ends this process, and so does a signal to stop, once the command at hand has ended. Each is worked out
 * only when its turn comes, as the one before may write a file that it needs. `own` is the launcher's descriptor.
 */
export async function runInTurn(children: (() => Child)[], own: number | undefined, hasApp: boolean): Promise<void> {
  let [pid, stop]: [number?, NodeJS.Signals?] = [];
  const behind: Promise<Ending | undefined>[] = [];
  const stopRelaying = relaySignals({
    heard: (signal) => STOPPING.includes(signal) && (stop = signal),
    send: (signal) => pid && behind.push(signalThrough(pid, signal)),
    isOnce: hasApp,
  });
  isBeforeApp = !hasApp;
  for (const next of children) {
    const { file, args, ...options } = next();
    const stdio: ('inherit' | number)[] = ['inherit', 'inherit', 'inherit'];
    for (const fd of hasApp ? inheritedDescriptors([own]) : []) stdio[fd] = fd;
    debug(`running ${[file, ...args].join(' ')}`);
    const child = spawn(file, args, { ...options, stdio: Array.from(stdio, (each) => each ?? 'ignore') });
    child.on('error', (error) => {
      const remedy =
        'A start script that is more than a plain command needs a shell. docs/starting.md says which are plain.';
      fail(new BootPackError('BOOTPACK_STEP_FAILED', `cannot run the start script: ${messageOf(error)}`, remedy));
    });
    pid = child.pid;
    const itsOwn = await new Promise<Ending>((resolve) =>
      child.on('exit', (status, signal) => resolve(signal ?? status!)),
    );
    pid = undefined;
    const endings = await Promise.all(behind.splice(0));
    // A signal that has come meanwhile is heard first.
    await new Promise(setImmediate);
    const ending = itsOwn === 'SIGKILL' ? (endings.find((each) => each !== undefined) ?? itsOwn) : itsOwn;
    if (ending !== 0 || stop) endAs(ending);
  }
  isBeforeApp = false;
  stopRelaying();
}
