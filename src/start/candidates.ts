// Reads the scripts that might start a project's archive, and tells the user of the one that is taken.
import path from 'node:path';
import type { Notices } from '../common/notices.ts';
import type { PackageJson } from '../common/package-json.ts';
import type { Settings } from '../settings/settings.ts';
import { readScript, type Script } from './script.ts';
import { NotUnderstood } from './words.ts';

export interface Subject {
  folder: string;
  json: PackageJson;
  settings: Settings;
  notices: Notices;
  /** It came from a tarball or the registry. */
  isPublished: boolean;
}

export interface Start {
  /** The real path of the Start-Module. */
  file: string;
  /** Completes "…, because". */
  reason: string;
  /** Absent where Node just runs the file. */
  script?: Script;
  /** A service, unless this says otherwise. One that is `both` is a service in a folder of its own. */
  kind?: 'tool' | 'both';
}

export type Understood = Start & { script: Script };
export type Candidate = Understood | NotUnderstood | undefined;

export const isUnderstood = (candidate: Candidate): candidate is Understood =>
  candidate !== undefined && !(candidate instanceof NotUnderstood);

/** The same, if it can start an archive without a development tool. */
export const forProduction = ({ settings }: Subject, found: Candidate): Understood | undefined =>
  isUnderstood(found) && (!found.script.app.package?.isDevelopment || settings.includeDev) ? found : undefined;

export const textOf = ({ json }: Pick<Subject, 'json'>, name: string): string | undefined =>
  [json.scripts?.[name]].find((text): text is string => typeof text === 'string' && text.trim() !== '');

export const quote = (subject: Subject, name: string): string => `scripts.${name} ("${textOf(subject, name)}")`;

export function understand(folder: string, reason: string, what: Parameters<typeof readScript>[1]): Candidate {
  try {
    const script = readScript(folder, what);
    const { module } = script.commands.findLast(({ isAfter }) => !isAfter)!;
    // A shell may find out only at run time what it starts.
    return { file: module ?? script.app.file ?? path.join(folder, 'package.json'), reason, script };
  } catch (error) {
    if (error instanceof NotUnderstood) return error;
    throw error;
  }
}

/** Where the launcher will not start the archive, a script counts only if it runs a file with Node, tsx or ts-node. */
export function candidate(subject: Subject, name: string, isShallow = false): Candidate {
  const text = textOf(subject, name);
  const found = text && understand(subject.folder, `scripts.${name} is "${text}"`, { name, hasHooks: !isShallow });
  if (!found || !isUnderstood(found) || !isShallow) return found || undefined;
  const { commands, builds, survey } = found.script;
  const isPlain = commands.length + builds.length === 1 && !commands[0].needsFolder && !survey.hasRestarter;
  return isPlain && commands[0].npm?.npm_lifecycle_script === text
    ? found
    : new NotUnderstood('it does more than run a file');
}

export function take({ notices }: Subject, start: Understood): Understood {
  const { survey, builds, findings } = start.script;
  notices.notes.push(...new Set(survey.notes));
  if (builds.length > 0) {
    notices.notes.push(`Left out of the start, as the archive holds what was built: ${builds.join(', ')}.`);
  }
  for (const warning of survey.warnings) notices.warn(...warning);
  for (const { text, error, file, place } of findings) {
    if (!error || file || place.standing === 'conditional') continue;
    const message = `the step "${text}" of the start script may fail, because ${error.message}`;
    const remedy = 'It runs as it is written, so the machine that runs the archive has to supply what it needs.';
    notices.warn('BOOTPACK_STEP_MAY_FAIL', message, remedy);
  }
  return start;
}
