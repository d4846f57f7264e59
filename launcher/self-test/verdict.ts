// On a release of Node that it does not know, the launcher tests itself before it relies on the internals.
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { messageOf } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { debug, warn } from '../base/report.ts';
import { flagsBeforeEval } from '../base/start-flags.ts';
import { splitWords } from '../base/text.ts';
import { markUse } from '../cache/cache.ts';
import { placeFile } from '../cache/owned-files.ts';
import { launchSource } from '../children/handoff.ts';
import type { Origin } from '../values/launch.ts';
import type { Boot } from '../values/request.ts';

/** What the test prints when it has come to the end. */
export const PASSED = 'boot-pack: the self-test has passed';

const TIME_LIMIT_MS = 30_000;
/** These would stop the test, or leave its traces in the user's files. */
const NOT_FOR_THE_TEST = /^--(inspect|debug|watch|test|(cpu-|heap-)?prof|trace-event|report-)/;
const CRASHES = ['SIGSEGV', 'SIGABRT', 'SIGBUS', 'SIGILL', 'SIGTRAP'];

function remember(file: string): void {
  try {
    markUse(path.dirname(file));
    placeFile(path.dirname(file), file, 0o400, []);
  } catch (error) {
    // With nowhere to write, the next start tests again.
    debug(`the verdict is not kept: ${messageOf(error)}`);
  }
}

/** The test has a process of its own, since what it changes in Node cannot be undone, and since it may crash. */
export function passesSelfTest(origin: Origin, { cache, verdictFile }: Boot): boolean {
  if (fs.existsSync(`${verdictFile}-failed`)) return false;
  const isKept = (flag: string): boolean => !NOT_FOR_THE_TEST.test(flag);
  const launch = { home: undefined, searchPath: [], isLibrary: false, isFirstRun: true };
  const handoff = {
    launch,
    origin,
    deployment: undefined,
    cache,
    mode: 'mounted',
    pid: process.pid,
    node: process.version,
  } as const;
  const options = splitWords(process.env.NODE_OPTIONS ?? '').filter(isKept);
  const { status, signal, error, stdout, stderr } = spawnSync(
    process.execPath,
    [...flagsBeforeEval().filter(isKept), '-e', launchSource({ role: 'self-test', handoff })],
    {
      env: {
        ...process.env,
        NODE_OPTIONS: options.map((flag) => JSON.stringify(flag)).join(' '),
        NODE_V8_COVERAGE: '',
        BOOTPACK_SUPERVISED: '',
      },
      stdio: ['ignore', 'pipe', 'pipe'],
      encoding: 'utf8',
      timeout: TIME_LIMIT_MS,
    },
  );
  const hasPassed = status === 0 && stdout.includes(PASSED);
  const isDecided = !error && (signal === null || CRASHES.includes(signal));
  if (isDecided && !cache.throwaway) remember(`${verdictFile}-${hasPassed ? 'passed' : 'failed'}`);
  debug(`the self-test on Node ${process.version} has ${hasPassed ? 'passed' : `failed: ${stderr}`}`);
  if (hasPassed) return true;
  const cause = error?.message ?? signal ?? stderr.trim().split('\n').at(-1);
  const message = `the launcher fails its self-test on Node ${process.version} (${cause}), so the app runs unpacked`;
  warn('BOOTPACK_SELF_TEST_FAILED', message, 'Build the archive again with the newest boot-pack.');
  return false;
}
