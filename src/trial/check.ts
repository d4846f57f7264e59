// Proves that a new archive starts, and that it asks for nothing which a rule of thumb has left out.
import fs from 'node:fs';
import path from 'node:path';
import { Absences } from '../../launcher/format/absences.ts';
import type { LauncherWindow } from '../../launcher/format/stub.ts';
import { MISSED_FILE } from '../../launcher/format/training-run.ts';
import type { Bytes } from '../common/spool.ts';
import type { Project } from '../project/project.ts';
import { resolveModule } from '../start/start-module.ts';
import { DEFAULT_SECONDS, type Ending, remedyFor, runTrial, TrialError } from './run.ts';
import { type ScratchHome, type TrialRequest, withScratchHome } from './scratch-home.ts';

/** An app that waits for a connection to time out is as quiet as one that has started. */
const IDLE_MS = 10_000;

export interface CheckResult {
  ending: Ending;
}

interface Missed {
  /** As settings name it. */
  name: string;
  isPackage: boolean;
}

/** What the app asked for, and would have found in the project. A setting's own absences are meant. */
function missedIn({ archive, reports }: ScratchHome, { folder }: Project): Missed[] {
  const file = path.join(reports, MISSED_FILE);
  const absences = new Absences(archive);
  const lines = fs.existsSync(file) ? fs.readFileSync(file, 'utf8').split('\n').filter(Boolean) : [];
  const missed = lines.flatMap((line): Missed[] => {
    const wanted: string = JSON.parse(line);
    const absence = absences.of(wanted);
    const inProject = path.join(folder, absences.nameOf({ name: wanted }));
    const isInProject = absence?.rule === 'files' && (fs.existsSync(inProject) || resolveModule(folder, inProject));
    const isPackage = absence?.rule === 'devDependencies';
    return absence && (isInProject || isPackage) ? [{ name: absences.nameOf(absence), isPackage }] : [];
  });
  return [...new Map(missed.map((each) => [each.name, each])).values()];
}

function missedError(missed: Missed[], failure: string | undefined, output: string): TrialError {
  const asked = missed.map(({ name, isPackage }) =>
    isPackage ? `${name}, which only devDependencies need` : `${name}, which "files" in package.json does not list`,
  );
  const names = JSON.stringify(missed.map(({ name }) => name));
  const settings = new Set(missed.map(({ isPackage }) => `bootpack.${isPackage ? 'excludeDependencies' : 'exclude'}`));
  return new TrialError(
    'BOOTPACK_CHECK_FAILED',
    `the app asked for what is left out: ${asked.join('; ')}${failure ? `. It then ${failure}` : ''}`,
    `Put "bootpack": { "include": ${names} } in package.json. If the app does without, say so in ${[...settings].join(' and ')}.`,
    output,
  );
}

/** A package's native code often lies in another, whose scope or name starts with its own. */
function nativeHint(output: string, native: string[]): string {
  const inTraces = output.replaceAll('\\', '/').match(/(?<=node_modules\/)(@[\w.-]+\/)?\w[\w.-]*(?=\/)/g) ?? [];
  const name = inTraces.find((each) =>
    native.some((own) => own === each || `@${own}`.includes(`@${each}/`) || own.startsWith(`${each}-`)),
  );
  return name
    ? `${name} has native code, which finds only files on disk: if it missed one, name that in bootpack.requiresUnpack, or give "**". `
    : '';
}

/** `native` are the packages that hold native code. */
export function check(
  bytes: Bytes,
  window: LauncherWindow,
  request: TrialRequest,
  native: string[],
): Promise<CheckResult> {
  const { project, signal } = request;
  const { check: own, train } = project.settings;
  const { args = [], seconds = DEFAULT_SECONDS } = { ...(train || {}), ...(own || {}) };
  return withScratchHome(bytes, window, request, async (place) => {
    const idleMs = Math.min(IDLE_MS, seconds * 500);
    const outcome = await runTrial(place, { variable: 'BOOTPACK_CHECKING', args, seconds, idleMs, signal });
    const { ending, output } = outcome;
    const failure =
      outcome.failure ??
      (ending === 'reached the time limit' ? `was still starting after ${seconds} seconds` : undefined);
    const missed = missedIn(place, project);
    // Packages try for optional ones, such as supports-color, that a development tool happens to have brought along.
    const isIncidental = ({ name, isPackage }: Missed): boolean => {
      const own = name.slice('node_modules/'.length);
      return isPackage && !Object.hasOwn(project.json.devDependencies ?? {}, own) && !(failure && output.includes(own));
    };
    const [incidental, real] = [missed.filter(isIncidental), missed.filter((each) => !isIncidental(each))];
    // The build's warnings may name the cause.
    const withWarnings = (error: TrialError): TrialError =>
      Object.assign(error, { warnings: project.notices.warnings });
    if (real.length > 0) throw withWarnings(missedError(real, failure, output));
    if (incidental.length > 0) {
      const names = incidental.map(({ name }) => name).join(', ');
      project.notices.notes.push(`The app did without ${names}, which only other devDependencies have installed.`);
    }
    if (!failure) return { ending };
    const remedy = nativeHint(output, native) + remedyFor(outcome, 'check');
    throw withWarnings(new TrialError('BOOTPACK_CHECK_FAILED', `the app ${failure} in its check`, remedy, output));
  });
}
