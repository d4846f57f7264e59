// Decides what a project's archive starts, whether that is a tool or a service, and says why.
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { binsOf } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import {
  type Candidate,
  candidate,
  forProduction,
  isUnderstood,
  quote,
  type Start,
  type Subject,
  take,
  textOf,
  understand,
  type Understood,
} from './candidates.ts';
import { FRAMEWORKS, LOADS_ENV_FILE, PRODUCTION_SCRIPTS } from './frameworks.ts';
import { usesFramework } from './outputs.ts';
import { nothingToStart, remedyFor, unusableScript, warnOfOtherStart } from './refusal.ts';
import { chooseBin, namedModule, resolveModule, usualModules } from './start-module.ts';
import { headOf, NotUnderstood, show } from './words.ts';

const isApp = ({ settings }: Subject): boolean => (settings.layout ?? 'app') === 'app';

const isBin = ({ folder, json }: Subject, file: string): boolean =>
  Object.values(binsOf(json)).some((bin) => resolveModule(folder, bin) === file);

function settled(subject: Subject, found: Candidate): Understood | undefined {
  const start = forProduction(subject, found);
  return start?.script.survey.isForDevelopment ? undefined : start;
}

/** Such as src/cli.ts and dist/cli.js. */
const isSourceOf = (source: string, built: string): boolean =>
  /\.[cm]?tsx?$/.test(source) && path.parse(source).name === path.parse(built).name;

/** Whether a bin does nothing but load another file. */
function onlyLoads(bin: string, file: string): boolean {
  const code = fs.readFileSync(bin, 'utf8').replace(/^(#!|\s*\/\/).*|\/\*[^]*?\*\/|["']use strict["']|;/gm, '');
  const [, specifier] = /^(?:require|import)\s*\(?["'](\.[^"']*)["']\)?$/.exec(code.trim()) ?? [];
  return resolveModule(path.dirname(bin), specifier) === file;
}

function passOver(subject: Subject, start: Start): Start {
  if (textOf(subject, 'start') && subject.settings.layout !== 'plugin') {
    subject.notices.notes.push(`${quote(subject, 'start')} is not used. To use it, give --script start.`);
  }
  return start;
}

/** A file that is no tool, or that the launcher will not start. scripts.start holds only if it starts the same one. */
function fixedFile(subject: Subject, start: Start): Start {
  const script = candidate(subject, 'start', !isApp(subject));
  if (isUnderstood(script) && script.file === start.file) return { ...take(subject, script), ...start };
  return passOver(subject, start);
}

/** Self-hosted servers often have a bin, so that `npm install -g` works. `isNamed`: the user has chosen it. */
function binStart(subject: Subject, tool: Start, isNamed: boolean): Start {
  const { folder, settings, notices, isPublished } = subject;
  if (isPublished) return tool;
  if (!isApp(subject)) return fixedFile(subject, tool);
  const own = ['start', ...PRODUCTION_SCRIPTS].find((each) => textOf(subject, each)) ?? 'start';
  const script = settled(subject, candidate(subject, own));
  const name = relativeName(folder, tool.file);
  if (!script || (script.file !== tool.file && !onlyLoads(tool.file, script.file))) {
    if (!script || isNamed || isSourceOf(script.file, tool.file)) return passOver(subject, tool);
    notices.warn(
      'BOOTPACK_START_SCRIPT_IGNORED',
      `the archive starts the bin ${name}, as a tool with no home, and not ${quote(subject, own)}`,
      `For the service, give --script ${own}, or set bootpack.startScript. For the tool, set bootpack.startModule to "${name}".`,
    );
    return tool;
  }
  const { app, commands } = script.script;
  const envFiles = commands.flatMap(({ flags, shell }) => [...flags.map(headOf), ...(shell?.split(/\s+/) ?? [])]);
  const added = [...envFiles.filter((word) => LOADS_ENV_FILE.test(word)), ...(app.args ?? []).map(show)];
  if (added.length > 0 && settings.home === undefined) {
    notices.warn(
      'BOOTPACK_TOOL_OR_SERVICE',
      `scripts.${own} gives the bin ${name} "${added.join(' ')}", which it gets only when started in a folder of its own, as its home`,
      `For a service, give --script ${own}, or set bootpack.startScript. For a tool, set bootpack.home to false.`,
    );
  }
  return { ...take(subject, script), file: tool.file, reason: `${tool.reason}, and ${script.reason}`, kind: 'both' };
}

/** Where none is named after the package. */
function oneOfSeveralBins(subject: Subject): string | undefined {
  const { folder, json, isPublished } = subject;
  const script = json.bin && !isPublished ? candidate(subject, 'start') : undefined;
  return isUnderstood(script) && isBin(subject, script.file) ? script.file : chooseBin(folder, json, true);
}

function frameworkOutput({ folder: project, json }: Subject): Understood | undefined {
  for (const framework of FRAMEWORKS.filter((each) => usesFramework(project, json, each))) {
    const entry = framework.entries.find((name) => fs.existsSync(path.join(project, name)));
    if (!entry) continue;
    const { folder = '.', command = `node ${path.posix.relative(folder, entry)}` } = framework;
    const found = understand(project, `${entry} is the output of ${framework.name}`, `cd ${folder} && ${command}`);
    if (isUnderstood(found)) return found;
  }
  return undefined;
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
  const { folder, notices } = subject;
  const script = candidate(subject, 'start');
  const usable = forProduction(subject, script);
  if (usable && settled(subject, usable)) return take(subject, usable);
  const tried = new Map([['start', script]]);
  for (const name of PRODUCTION_SCRIPTS) tried.set(name, candidate(subject, name));
  const failures = new Map<string, NotUnderstood>();
  for (const [name, each] of tried) {
    const tool = isUnderstood(each) && (each.script.app.package?.name ?? 'what runs its scripts');
    if (each) {
      failures.set(name, each instanceof NotUnderstood ? each : new NotUnderstood(`${tool} is only a devDependency`));
    }
  }
  const [usual, failure] = [usualModule(subject), failures.get('start')];
  // Where there is no start script, npm runs server.js.
  const isNpms = !script && usual?.file === path.join(folder, 'server.js');
  const production = PRODUCTION_SCRIPTS.map((name) => forProduction(subject, tried.get(name))).find(
    (each) => each && (!isNpms || each.file === usual.file),
  );
  if (usable && !production) return take(subject, usable);
  // A project with a start script for development has its own entry among its sources, not in `main`.
  const built = production ?? (failure || !usual ? frameworkOutput(subject) : undefined);
  if (built) {
    if (failure) notices.notes.push(`${quote(subject, 'start')} is not used, because ${failure.message}.`);
    else if (usual && usual.file !== built.file && !isSourceOf(usual.file, built.file)) {
      const name = relativeName(folder, usual.file);
      const remedy = `Say which with bootpack.startScript, or set bootpack.startModule to "${name}".`;
      notices.warn(
        'BOOTPACK_AMBIGUOUS_START_MODULE',
        `the archive does not start ${name}, because ${built.reason}`,
        remedy,
      );
    }
    return take(subject, built);
  }
  if (usual && failure) {
    const message = `the archive starts ${relativeName(folder, usual.file)}, and not ${quote(subject, 'start')}, because ${failure.message}`;
    notices.warn('BOOTPACK_START_SCRIPT_IGNORED', message, remedyFor(subject, [...failures.values()]));
  }
  if (usual && !script) warnOfOtherStart(subject, usual);
  if (usual) return usual;
  if (isUnderstood(script)) return take(subject, script);
  throw nothingToStart(subject, failures);
}

function chosenScript(subject: Subject, name: string, named: string | undefined): Start {
  const script = candidate(subject, name);
  if (!isUnderstood(script)) throw unusableScript(subject, name, script);
  if (named === undefined || named === script.file) return take(subject, script);
  const message = `the script ${name} starts ${relativeName(subject.folder, script.file)}, but the Start-Module is to be ${subject.settings.startModule}`;
  throw new BootPackError('BOOTPACK_BAD_SETTING', message, 'Give only one of the two.');
}

/** Undefined for a plugin, which is loaded through its exports, or a plain zip, if it has nothing to start. */
export function chooseStart(subject: Subject): Start | undefined {
  const { folder, json, settings } = subject;
  const named = settings.startModule === undefined ? undefined : namedModule(folder, json, settings.startModule);
  if (settings.startScript !== undefined) return chosenScript(subject, settings.startScript, named);
  if (named) {
    const start = { file: named, reason: 'it is named as the Start-Module' };
    return isBin(subject, named) ? binStart(subject, { ...start, kind: 'tool' }, true) : fixedFile(subject, start);
  }
  const bin = chooseBin(folder, json, false) ?? (isApp(subject) ? oneOfSeveralBins(subject) : undefined);
  if (bin) return binStart(subject, { file: bin, reason: 'it is the "bin" of package.json', kind: 'tool' }, false);
  if (isApp(subject)) return serviceStart(subject);
  const script = candidate(subject, 'start', true);
  return isUnderstood(script) ? take(subject, script) : usualModule(subject);
}
