// Starts an archive once, and ends it when its start-up is over.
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
import { endProcesses } from './processes.ts';
import type { ScratchHome } from './scratch-home.ts';

export const DEFAULT_SECONDS = 30;

/** A server's start-up is over after so long without work, and at the latest so long after it listens. */
const IDLE_SERVER_MS = 300;
const BUSY_SERVER_MS = 3000;
/** A process that has not reported for so long is in the middle of something. */
const SILENCE_MS = 5 * run.REPORT_INTERVAL_MS;
const SAVING_MS = 20_000;
const MAX_OUTPUT = 16 << 10;

/** These would switch the start-up cache off, or tie it to the build's own circumstances. */
const NOT_INHERITED = /^(BOOTPACK_|NODE_(OPTIONS|V8_COVERAGE|(DISABLE_)?COMPILE_CACHE|TEST_CONTEXT|CHANNEL_FD)$)/;

export class TrialError extends BootPackError {
  /** The end of what the app printed. */
  readonly output: string;

  constructor(code: `BOOTPACK_${string}`, message: string, remedy: string, output: string) {
    super(code, message, remedy);
    this.output = output;
  }
}

export interface Trial {
  /** Tells the app what the run is for. */
  variable: 'BOOTPACK_TRAINING' | 'BOOTPACK_CHECKING';
  args: string[];
  seconds: number;
  /** Start-up is over after so long without work. */
  idleMs: number;
  signal: AbortSignal | undefined;
}

export type Ending = 'exited' | 'listened' | 'fell idle' | 'reached the time limit';

export interface Outcome {
  ending: Ending;
  /** Completes "The app…". */
  failure: string | undefined;
  output: string;
}

/** For a failure that nothing else explains. */
export function remedyFor({ ending, output }: Outcome, setting: 'train' | 'check'): string {
  if (output.includes('EADDRINUSE')) return 'Stop what is using its port, or give the build another in PORT.';
  const skipping = `It can test BOOTPACK_${setting.toUpperCase()}ING to skip work.`;
  if (ending === 'reached the time limit') return `Raise bootpack.${setting}.seconds. ${skipping}`;
  return `Give the build the variables that the app needs, or the app its arguments in bootpack.${setting}.args. ${skipping}`;
}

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

function endingBy(reports: run.Report[], idleMs: number): Ending | undefined {
  const now = Date.now();
  const idleFor = now - Math.max(...reports.map(({ at, busyAt }) => (now - at > SILENCE_MS ? now : busyAt)));
  const listenedAt = Math.min(...reports.map((report) => report.listenedAt ?? Infinity));
  if (listenedAt <= now) return idleFor > IDLE_SERVER_MS || now - listenedAt > BUSY_SERVER_MS ? 'listened' : undefined;
  return reports.length > 0 && idleFor > idleMs ? 'fell idle' : undefined;
}

export async function runTrial(
  place: ScratchHome,
  { variable, args, seconds, idleMs, signal }: Trial,
): Promise<Outcome> {
  const { command, isHomeless, folder, home, cache, reports } = place;
  const inherited = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  // The home that the manifest names holds real data.
  const places = { BOOTPACK_HOME: String(!isHomeless), BOOTPACK_CACHE: cache, PWD: home };
  const own = { ...places, [variable]: '1', [TRAINING_VARIABLE]: reports };
  const app = spawn(command[0], [...command.slice(1), ...args], {
    cwd: home,
    env: { ...Object.fromEntries(inherited), ...own },
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: !isWindows,
  });
  let printed = Buffer.alloc(0);
  const streams = [app.stdout, app.stderr];
  for (const stream of streams) {
    stream.on('data', (data) => (printed = Buffer.concat([printed, data]).subarray(-MAX_OUTPUT)));
  }
  await once(app, 'spawn');
  const end = (): void => endProcesses(app.pid!, folder, reports);
  // Before the scratch folder goes, which holds the list of children.
  process.prependListener('exit', end);

  async function waitFor<T>(milliseconds: number, look: () => T | undefined): Promise<T | 'exited' | undefined> {
    for (const deadline = Date.now() + milliseconds; Date.now() < deadline; await sleep(20, undefined, { signal })) {
      if ((app.exitCode ?? app.signalCode) !== null) return 'exited';
      const found = look();
      if (found) return found;
    }
    return undefined;
  }

  try {
    const ending =
      (await waitFor(seconds * 1000, () => endingBy(readReports(reports), idleMs))) ?? 'reached the time limit';
    fs.writeFileSync(path.join(reports, run.STOP_FILE), '');
    const patience = Math.min(SAVING_MS, seconds * 1000);
    const hasSaved = await waitFor(
      patience,
      () => readReports(reports).every((report) => report.hasSaved) || undefined,
    );
    const status = app.signalCode ?? (app.exitCode && `status ${app.exitCode}`);
    const isStuck = !hasSaved && ending === 'reached the time limit';
    const failure = status
      ? `ended with ${status}`
      : isStuck
        ? `was still starting after ${seconds} seconds`
        : undefined;
    end();
    // A process that has got away may hold the pipes open.
    for (let round = 0; round < 50 && !streams.every(({ closed }) => closed); round++) await sleep(10);
    return { ending, failure, output: printed.toString() };
  } finally {
    process.off('exit', end);
    const exited = app.exitCode === null && app.signalCode === null && once(app, 'exit');
    end();
    streams.forEach((stream) => stream.destroy());
    await exited;
  }
}
