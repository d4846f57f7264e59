// Starts an archive once, in a throw-away home, and ends it when its start-up is over.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { BootPackError, codeOf } from '../../launcher/base/errors.ts';
import { isWindows } from '../../launcher/base/paths.ts';
import { isRunning } from '../../launcher/cache/leases.ts';
import { TRAINING_VARIABLE } from '../../launcher/format/layout.ts';
import * as run from '../../launcher/format/training-run.ts';
import { readBytes } from '../common/files.ts';
import { endProcesses } from './processes.ts';

/** Start-up is over after so long without work, and for a server sooner, and at the latest so long after it listens. */
const IDLE_MS = 2000;
const IDLE_SERVER_MS = 300;
const BUSY_SERVER_MS = 3000;
/** A process that has not reported for so long is in the middle of something. */
const SILENCE_MS = 5 * run.REPORT_INTERVAL_MS;
const SAVING_MS = 20_000;
const MAX_OUTPUT = 16 << 10;

/** These would switch the start-up cache off, or tie it to the build's own circumstances. */
const NOT_INHERITED = /^(BOOTPACK_|NODE_(OPTIONS|V8_COVERAGE|(DISABLE_)?COMPILE_CACHE|TEST_CONTEXT|CHANNEL_FD)$)/;

export class TrainingError extends BootPackError {
  /** The end of what the app printed. */
  readonly output: string;

  constructor(problem: string, output: string) {
    const remedy = output.includes('EADDRINUSE')
      ? 'Stop what is using its port, or give the build another in PORT.'
      : 'Give the build the variables that the app needs, or the app its arguments in bootpack.train.args. It can test BOOTPACK_TRAINING to skip work.';
    super('BOOTPACK_TRAINING_FAILED', `the app ${problem} in its training run`, remedy);
    this.output = output;
  }
}

export interface Trial {
  command: string[];
  env: NodeJS.ProcessEnv;
  /** The app's working directory, the cache, and the folder for reports. All lie in `folder`. */
  folder: string;
  home: string;
  cache: string;
  reports: string;
  seconds: number;
  signal: AbortSignal | undefined;
}

export type Ending = 'exited' | 'listened' | 'fell idle' | 'reached the time limit';

function readReports(folder: string): run.Report[] {
  return fs.readdirSync(folder).flatMap((name) => {
    if (!name.startsWith(run.REPORT_PREFIX) || !isRunning(Number(name.slice(run.REPORT_PREFIX.length)))) return [];
    try {
      return JSON.parse(fs.readFileSync(path.join(folder, name), 'utf8'));
    } catch (error) {
      // Its process has just ended.
      if (codeOf(error) === 'ENOENT') return [];
      throw error;
    }
  });
}

function endingBy(reports: run.Report[]): Ending | undefined {
  const now = Date.now();
  const idleFor = now - Math.max(...reports.map(({ at, busyAt }) => (now - at > SILENCE_MS ? now : busyAt)));
  const listenedAt = Math.min(...reports.map((report) => report.listenedAt ?? Infinity));
  if (listenedAt <= now) return idleFor > IDLE_SERVER_MS || now - listenedAt > BUSY_SERVER_MS ? 'listened' : undefined;
  return reports.length > 0 && idleFor > IDLE_MS ? 'fell idle' : undefined;
}

export async function runTrial({
  command,
  env,
  folder,
  home,
  cache,
  reports,
  seconds,
  signal,
}: Trial): Promise<Ending> {
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  const own = { ...env, BOOTPACK_TRAINING: '1', [TRAINING_VARIABLE]: reports, BOOTPACK_CACHE: cache, PWD: home };
  const log = path.join(folder, 'output');
  const fd = fs.openSync(log, 'a');
  const app = spawn(command[0], command.slice(1), {
    cwd: home,
    env: { ...Object.fromEntries(inherited), ...own },
    stdio: ['ignore', fd, fd],
    detached: !isWindows,
  });
  fs.closeSync(fd);
  await once(app, 'spawn');
  const end = (): void => endProcesses(app.pid!, folder, reports);
  // Before the scratch folder goes, which holds the list of children.
  process.prependListener('exit', end);

  const failure = (problem: string): TrainingError =>
    new TrainingError(problem, readBytes(log, MAX_OUTPUT, -MAX_OUTPUT).toString());
  /** Throws if the app fails meanwhile. */
  async function waitFor<T>(milliseconds: number, look: () => T | undefined): Promise<T | 'exited' | undefined> {
    for (const deadline = Date.now() + milliseconds; Date.now() < deadline; await sleep(20, undefined, { signal })) {
      if (app.exitCode === 0) return 'exited';
      if (app.exitCode ?? app.signalCode) throw failure(`ended with ${app.signalCode ?? `status ${app.exitCode}`}`);
      const found = look();
      if (found) return found;
    }
    return undefined;
  }

  try {
    const ending = (await waitFor(seconds * 1000, () => endingBy(readReports(reports)))) ?? 'reached the time limit';
    fs.writeFileSync(path.join(reports, run.STOP_FILE), '');
    const patience = Math.min(SAVING_MS, seconds * 1000);
    const hasSaved = await waitFor(
      patience,
      () => readReports(reports).every((report) => report.hasSaved) || undefined,
    );
    if (!hasSaved && ending === 'reached the time limit') throw failure(`was still starting after ${seconds} seconds`);
    return ending;
  } finally {
    process.off('exit', end);
    const exited = app.exitCode === null && app.signalCode === null && once(app, 'exit');
    end();
    await exited;
  }
}
