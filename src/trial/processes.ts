import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { codeOf, isRefusal, unless } from '../../launcher/base/errors.ts';
import { isWindows, isWithin } from '../../launcher/base/paths.ts';
import { pause } from '../../launcher/cache/leases.ts';
import { CHILD_PREFIX, REPORT_PREFIX } from '../../launcher/format/training-run.ts';

const MAX_ROUNDS = 100;

/** A negative number stands for a process group. */
function kill(pid: number): void {
  if (isWindows && pid < 0) return void spawnSync('taskkill', ['/pid', String(-pid), '/t', '/f']);
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (codeOf(error) !== 'ESRCH' && codeOf(error) !== 'EPERM') throw error;
  }
}

/** On Linux: the processes that run in a folder, or whose environment names it. A daemon is found by nothing else. */
function processesOf(folder: string): number[] {
  const pids = process.platform === 'linux' ? fs.readdirSync('/proc').map(Number).filter(Boolean) : [];
  // Those of other users cannot be read, and any can end meanwhile.
  return pids.filter((pid) =>
    unless(
      isRefusal,
      () =>
        isWithin(fs.readlinkSync(`/proc/${pid}/cwd`), folder) ||
        fs.readFileSync(`/proc/${pid}/environ`).includes(folder),
    ),
  );
}

/** Kills an app and all that it has started. It gets no time to shut down, as its home is thrown away. */
export function endProcesses(app: number, folder: string, reports: string): void {
  const reported = fs
    .readdirSync(reports)
    .filter((name) => name.startsWith(CHILD_PREFIX) || name.startsWith(REPORT_PREFIX))
    .map((name) => Number(name.slice(name.indexOf('-') + 1)));
  for (const pid of new Set([app, ...reported])) [-pid, pid].forEach(kill);
  for (let round = 0, left; round < MAX_ROUNDS && (left = processesOf(folder)).length > 0; round++) {
    left.forEach(kill);
    pause(10);
  }
}
