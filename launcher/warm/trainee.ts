// In a training run or a check: tells the build how start-up is going, and saves when the build says that it is over.
import type { ChildProcess } from 'node:child_process';
import path from 'node:path';
import { explainAbsence, watchAbsences } from '../absences/files.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { repeat } from '../base/timers.ts';
import * as run from '../format/training-run.ts';
import { nodeIdentity } from '../format/training.ts';
import { observeFileCalls } from '../node/files/calls.ts';
import { canMoveCode } from '../node/modules/compile.ts';
import { isWorkerThread } from '../node/options.ts';
import { atExit } from '../node/processes/endings.ts';
import { hasZstd } from '../node/zstd.ts';
import { awaitsStep } from '../script/shell/in-turn.ts';
import { locate } from '../tree/mounts.ts';
import { wantedBy } from '../tree/tree.ts';
import { crc32 } from '../zip/zlib.ts';
import type { WarmSession } from './session.ts';

/** The share of a core above which a process counts as busy. */
const BUSY_SHARE = 0.15;

const subscribe = (name: string, listener: (message: unknown) => unknown): void =>
  process.getBuiltinModule('node:diagnostics_channel').subscribe(name, listener);

const [now, cpuUsage] = [Date.now, process.cpuUsage];

function write(file: string, value: unknown): void {
  const draft = path.join(file, '..', `draft-${process.pid}-${Math.random()}`);
  withFile(draft, 'w', 0o600, (fd) => writeFully(fd, Buffer.from(JSON.stringify(value))));
  fs.renameSync(draft, file);
}

/** A child may leave the process group, and drop the environment, by which the build would find it. */
function reportChildren(folder: string): void {
  subscribe('child_process', (message) => {
    const child = (message as { process: ChildProcess }).process;
    process.nextTick(() => {
      const file = path.join(folder, run.CHILD_PREFIX + child.pid);
      if (child.pid) write(file, 0);
      child.once('exit', () => fs.rmSync(file, { force: true }));
    });
  });
}

/** An app may ask whether a file is there, or swallow the error, and go on as if all were well. */
function reportMisses(folder: string): void {
  watchAbsences((wanted) => {
    const line = Buffer.from(`${JSON.stringify(wanted)}\n`);
    withFile(path.join(folder, run.MISSED_FILE), 'a', 0o600, (fd) => writeFully(fd, line));
  });
  observeFileCalls(({ operation, path: file }) => {
    const found = /^(l?stat|exists)$/.test(operation) ? locate(file) : undefined;
    if (found?.kind === 'miss') explainAbsence(found.at.tree, wantedBy(found));
  });
}

export function reportToTrainer(folder: string, session: WarmSession | undefined): void {
  reportChildren(folder);
  reportMisses(folder);
  if (isWorkerThread()) return;
  const trainee = {
    version: process.version,
    identity: nodeIdentity(crc32),
    hasZstd: hasZstd(),
    canMoveCode: canMoveCode(),
  };
  write(path.join(folder, run.TRAINEE_FILE), trainee satisfies run.Trainee);

  const file = path.join(folder, run.REPORT_PREFIX + process.pid);
  const report: run.Report = { at: now(), busyAt: now() };
  let usage = cpuUsage();
  subscribe('tracing:net.server.listen:asyncEnd', () => (report.listenedAt ??= now()));
  write(file, report);
  const timer = repeat(() => {
    const [{ user, system }, elapsed] = [cpuUsage(usage), now() - report.at];
    // A long gap is a wait that held the thread up.
    const isBusy = (user + system) / 1000 > BUSY_SHARE * elapsed || elapsed > 4 * run.REPORT_INTERVAL_MS;
    if (isBusy || awaitsStep()) report.busyAt = now();
    if (fs.existsSync(path.join(folder, run.STOP_FILE))) {
      session?.saveNow();
      report.hasSaved = true;
      clearInterval(timer);
    }
    report.at = now();
    write(file, report);
    usage = cpuUsage();
  }, run.REPORT_INTERVAL_MS).unref();
  atExit(() => fs.rmSync(file, { force: true }));
}
