// Decides what a project's archive starts, and says why.
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import type { Notices } from '../common/notices.ts';
import { binsOf, type PackageJson } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import { suggestion } from '../settings/setting-readers.ts';
import type { Settings } from '../settings/settings.ts';
import { type Framework, FRAMEWORKS, PRODUCTION_SCRIPTS } from './frameworks.ts';
import { usesFramework } from './outputs.ts';
import { readScript as read, type Script } from './script.ts';
import { CHOOSE_ONE, chooseBin, namedModule, resolveModule, usualModules } from './start-module.ts';
import { NotUnderstood, OutputMissing } from './words.ts';

export interface Start {
  /** The real path of the Start-Module. */
  file: string;
  /** Completes "…, because". */
  reason: string;
  /** Absent where Node just runs the file. */
  script?: Script;
}

interface Subject {
  folder: string;
  json: PackageJson;
  settings: Settings;
  notices: Notices;
}

type Understood = Required<Start>;

const CHOOSE_SCRIPT =
  'Name a script with --script NAME or bootpack.startScript, or a file with --start-module FILE or bootpack.startModule.';
const RUN_BUILD = 'Run the project\'s build first, such as "npm run build".';

const scriptOf = ({ json }: Subject, name: string): string | undefined =>
  [json.scripts?.[name]].find((text): text is string => typeof text === 'string' && text.trim() !== '');
const quote = (subject: Subject, name: string): string => `scripts.${name} ("${scriptOf(subject, name)}")`;

const isUsed = ({ folder, json }: Subject, framework: Framework): boolean => usesFramework(folder, json, framework);

function understand({ folder }: Subject, reason: string, what: Parameters<typeof read>[1]): Understood | NotUnderstood {
  try {
    const script = read(folder, what);
    const { module } = script.commands.findLast(({ isAfter }) => !isAfter)!;
    // A shell may find out only at run time what it starts.
    return { file: module ?? script.app.file ?? path.join(folder, 'package.json'), reason, script };
  } catch (error) {
    if (error instanceof NotUnderstood) return error;
    throw error;
  }
}

/** `isShallow`: only one command counts, which runs a file with Node, tsx or ts-node. */
function readScript(subject: Subject, name: string, isShallow = false): Understood | NotUnderstood {
  const found = understand(subject, `scripts.${name} is "${scriptOf(subject, name)}"`, { name, hasHooks: !isShallow });
  if (found instanceof NotUnderstood || !isShallow) return found;
  const { commands, builds, survey } = found.script;
  const isPlain = commands.length + builds.length === 1 && !commands[0].needsFolder && !survey.hasRestarter;
  return isPlain && commands[0].npm?.npm_lifecycle_script === scriptOf(subject, name)
    ? found
    : new NotUnderstood('it does more than run a file');
}

function take({ notices }: Subject, start: Understood): Start {
  const { survey, builds, findings } = start.script;
  notices.notes.push(...new Set(survey.notes));
  if (builds.length > 0) {
    notices.notes.push(`Left out of the start, as the archive holds what was built: ${builds.join(', ')}.`);
  }
  for (const warning of survey.warnings) notices.warn(...warning);
  for (const { text, error, file, place } of findings) {
    if (!error || file || place.standing === 'conditional') continue;
    const remedy = 'It runs as it is written, so the machine that runs the archive has to supply what it needs.';
    notices.warn(
      'BOOTPACK_STEP_MAY_FAIL',
      `the step "${text}" of the start script may fail, because ${error.message}`,
      remedy,
    );
  }
  return start;
}

/** A file that a setting or `bin` chose. What scripts.start says holds only if it starts the same one. */
function fixedFile(subject: Subject, file: string, reason: string, isShallow: boolean): Start {
  const script = scriptOf(subject, 'start') === undefined ? undefined : readScript(subject, 'start', isShallow);
  if (script && !(script instanceof NotUnderstood) && script.file === file) return { ...take(subject, script), reason };
  if (script && subject.settings.layout !== 'plugin') {
    subject.notices.notes.push(`${quote(subject, 'start')} is not used. To use it, give --script start.`);
  }
  return { file, reason };
}

function chosenScript(subject: Subject, name: string): Start {
  if (scriptOf(subject, name) === undefined) {
    const names = Object.keys(subject.json.scripts ?? {});
    const meant = names.length > 0 && suggestion(name, names);
    const remedy = names.length > 0 ? `The scripts are ${names.join(', ')}.` : 'Add it under "scripts".';
    throw new BootPackError(
      'BOOTPACK_NO_START_MODULE',
      `package.json has no script "${name}"${meant ? `; did you mean "${meant}"?` : ''}`,
      remedy,
    );
  }
  const script = readScript(subject, name);
  if (!(script instanceof NotUnderstood)) return take(subject, script);
  const message = `an archive cannot start as ${quote(subject, name)} does, because ${script.message}`;
  throw new BootPackError(
    'BOOTPACK_NO_START_MODULE',
    message,
    script instanceof OutputMissing ? RUN_BUILD : CHOOSE_SCRIPT,
  );
}

function frameworkOutput(subject: Subject): Understood | undefined {
  for (const framework of FRAMEWORKS.filter((each) => isUsed(subject, each))) {
    const entry = framework.entries.find((name) => fs.existsSync(path.join(subject.folder, name)));
    if (!entry) continue;
    const { folder = '.', command = `node ${path.posix.relative(folder, entry)}` } = framework;
    const found = understand(subject, `${entry} is the output of ${framework.name}`, `cd ${folder} && ${command}`);
    if (!(found instanceof NotUnderstood)) return found;
  }
  return undefined;
}

function nothingToStart(subject: Subject, failure: NotUnderstood | undefined, isUnbuilt: boolean): BootPackError {
  const { folder, json } = subject;
  const framework = FRAMEWORKS.findLast((each) => isUsed(subject, each));
  const tried = new Set([
    ...Object.values(binsOf(json)),
    ...usualModules(json)
      .map(([name]) => name)
      .filter((name) => !name.endsWith('.ts')),
  ]);
  const causes = [
    ...(failure ? [`${quote(subject, 'start')} will not do, because ${failure.message}`] : []),
    framework
      ? `${framework.entries[0]}, the output of ${framework.name}, does not exist`
      : `none of ${[...tried].join(', ')} exists`,
  ];
  const remedy =
    framework || isUnbuilt
      ? `${RUN_BUILD} ${framework ? 'It has to make a server for Node. ' : ''}${CHOOSE_SCRIPT}`
      : `${failure ? CHOOSE_SCRIPT : CHOOSE_ONE} If it is compiled output, run the project's build first.`;
  return new BootPackError(
    'BOOTPACK_NO_START_MODULE',
    `no Start-Module is found in ${folder}: ${causes.join('; ')}`,
    remedy,
  );
}

function usualModule({ folder, json }: Subject): Start | undefined {
  for (const [name, reason] of usualModules(json)) {
    const file = resolveModule(folder, name);
    if (file) return { file, reason };
  }
  return undefined;
}

/** `npm start`, or what comes nearest to it in production. */
function serviceStart(subject: Subject): Start {
  const { folder, notices, settings } = subject;
  const script = scriptOf(subject, 'start') === undefined ? undefined : readScript(subject, 'start');
  const needsDevelopment = ({ script: { app } }: Understood): boolean =>
    app.package?.isDevelopment === true && !settings.includeDev;
  const isUsable = (each: Understood | NotUnderstood | undefined): each is Understood =>
    each !== undefined && !(each instanceof NotUnderstood) && !needsDevelopment(each);
  const isSettled = !script || (isUsable(script) && !script.script.survey.isForDevelopment);
  const others = isSettled
    ? []
    : PRODUCTION_SCRIPTS.filter((name) => scriptOf(subject, name)).map((name) => readScript(subject, name));
  const production = others.find(isUsable);
  if (isUsable(script) && !production) return take(subject, script);

  const tool = (understood: Understood): string => understood.script.app.package?.name ?? 'what runs its scripts';
  const failure =
    script instanceof NotUnderstood ? script : script && new NotUnderstood(`${tool(script)} is only a devDependency`);
  const isUnbuilt = [script, ...others].some((each) => each instanceof OutputMissing);
  // A project with a start script for development has its own entry among its sources, not in `main`.
  const built = production ?? (failure || !usualModule(subject) ? frameworkOutput(subject) : undefined);
  if (built) {
    if (failure) notices.notes.push(`${quote(subject, 'start')} is not used, because ${failure.message}.`);
    return take(subject, built);
  }
  const usual = usualModule(subject);
  if (usual && failure) {
    const message = `the archive starts ${relativeName(folder, usual.file)}, and not ${quote(subject, 'start')}, because ${failure.message}`;
    notices.warn('BOOTPACK_START_SCRIPT_IGNORED', message, isUnbuilt ? `${RUN_BUILD} ${CHOOSE_SCRIPT}` : CHOOSE_SCRIPT);
  }
  if (usual) return usual;
  if (script && !(script instanceof NotUnderstood)) return take(subject, script);
  throw nothingToStart(subject, failure, isUnbuilt);
}

/** Undefined for a plugin, which is loaded through its exports, or a plain zip, if it has nothing to start. */
export function chooseStart(subject: Subject): Start | undefined {
  const { folder, json, settings } = subject;
  const isApp = (settings.layout ?? 'app') === 'app';
  const named = settings.startModule === undefined ? undefined : namedModule(folder, json, settings.startModule);
  if (settings.startScript !== undefined) {
    const start = chosenScript(subject, settings.startScript);
    if (named === undefined || named === start.file) return start;
    const message = `the script ${settings.startScript} starts ${relativeName(folder, start.file)}, but the Start-Module is to be ${settings.startModule}`;
    throw new BootPackError('BOOTPACK_BAD_SETTING', message, 'Give only one of the two.');
  }
  if (named) return fixedFile(subject, named, 'it is named as the Start-Module', !isApp);
  // A tool's start script is for working on it, so only the plainest counts.
  const bin = chooseBin(folder, json, isApp);
  if (bin) return fixedFile(subject, bin, 'it is the "bin" of package.json', true);
  if (isApp) return serviceStart(subject);
  const script = scriptOf(subject, 'start') === undefined ? undefined : readScript(subject, 'start', true);
  return script && !(script instanceof NotUnderstood) ? take(subject, script) : usualModule(subject);
}
