// Reads a start script to its end: what it runs, what is left out of it, and whether it can start an archive at all.
import fs from 'node:fs';
import path from 'node:path';
import { FRAMEWORKS } from './frameworks.ts';
import { type Command, Grammar } from './grammar.ts';
import { type Npmrc, readNpmrc } from './npmrc.ts';
import { foldersWith } from './outputs.ts';
import { Source } from './source.ts';
import { resolveModule } from './start-module.ts';
import type { Finding } from './findings.ts';
import { Survey } from './survey.ts';
import { headOf, isText, NotUnderstood, OutputMissing } from './words.ts';

export interface Script {
  commands: Command[];
  /** The command that is the app, and all that will run, that one included. */
  app: Finding;
  findings: Finding[];
  /** The steps that only build, as they were written. */
  builds: string[];
  survey: Survey;
  npmrc: Npmrc;
}

const OUTPUT_FOLDER = /^(\.\/)?(dist|build|out|lib|\.next|\.output)(\/|$)/;

/** Whether the project lacks what a `cp` or a `mkdir` would make. An environment file is never packed. */
function isStillToDo({ text, args = [], place: { folder } }: Finding): boolean {
  const exists = (...names: string[]): boolean => fs.existsSync(path.resolve(folder, ...names));
  const target = headOf(args.at(-1));
  const goesInside = !/\w\/.*[^/]$/.test(target);
  const isMissing = (name: string): boolean => name.startsWith('.env') || (goesInside && !exists(target, name));
  const sources = args.slice(0, -1).filter((word): word is string => isText(word) && !word.startsWith('-'));
  return (
    /^(shx )?(cp|mkdir) /.test(text) && (!exists(target) || sources.some((each) => isMissing(path.basename(each))))
  );
}

/** Steps that build or install, the cleaning before them, and the copying of files into what a script has built. */
function isLeftOut(finding: Finding, findings: Finding[]): boolean {
  const { kind, text, place, args = [] } = finding;
  const at = findings.indexOf(finding);
  if (kind === 'files') {
    const hasBuilt = findings.slice(0, at).some((each) => each.kind === 'build');
    return hasBuilt && OUTPUT_FOLDER.test(headOf(args.at(-1))) && !isStillToDo(finding);
  }
  if (kind !== 'clean') return kind === 'build' || kind === 'install';
  // A lock or a socket of the last run is not there at build time, and has to be cleared at each start.
  const clearsBuilt =
    !text.startsWith('rm ') ||
    args.some((word) => !isText(word) || OUTPUT_FOLDER.test(word) || fs.existsSync(path.resolve(place.folder, word)));
  const isRefilled = (each: Finding): boolean =>
    each.kind === 'build' || (each.kind === 'install' && text.includes('node_modules'));
  return clearsBuilt && findings.slice(at).some(isRefilled);
}

/** A package's program starts without complaint on a project that was never built. */
function checkOutput({ text, args = [], place: { folder }, package: owner }: Finding): void {
  const isMissing = (name: string): boolean =>
    !fs.existsSync(path.resolve(folder, name)) && !resolveModule(folder, name);
  const named = args
    .filter(isText)
    .find((arg) => /^(\.\/)?(dist|build|out|\.output)(\/|$)|^\.?[\w./-]+\.[cm]?js$/.test(arg) && isMissing(arg));
  if (owner && named && named !== 'build') throw new OutputMissing(`${named} does not exist`);
  const framework = FRAMEWORKS.find(
    ({ command, outputSign }) => command && outputSign && `${text} `.startsWith(`${command} `),
  );
  const namesFolder = args
    .filter(isText)
    .some((arg) => !arg.startsWith('-') && fs.existsSync(path.resolve(folder, arg)));
  if (framework?.entries.every(isMissing) && !namesFolder && foldersWith(folder, framework.outputSign!).length === 0) {
    throw new OutputMissing(`${framework.entries[0]} does not exist`);
  }
}

/** The last command that is not beside the point. Where a condition decides, one that can run is taken. */
function appAmong(findings: Finding[]): Finding {
  const candidates = findings.filter(
    ({ kind, place }) => place.standing !== 'aside' && kind !== 'clean' && kind !== 'files',
  );
  const last = candidates.at(-1);
  const app =
    last?.place.standing === 'conditional' ? (candidates.findLast(({ kind }) => kind === 'app') ?? last) : last;
  if (!app) throw new NotUnderstood('it runs nothing of the project or of an installed package');
  if (app.kind !== 'app') throw app.error ?? new NotUnderstood(`"${app.text}" only builds`);
  checkOutput(app);
  return app;
}

/** `what` is a script of package.json, with or without its hooks, or a framework's own command. */
export function readScript(
  folder: string,
  what: { name: string; hasHooks: boolean } | string,
  keepsTypeScript = false,
): Script {
  const npmrc = readNpmrc(folder);
  const survey = new Survey(npmrc, keepsTypeScript);
  const setting = { folder, package: folder, standing: 'plain' as const, variables: new Map() };
  if (npmrc.nodeOptions) survey.assign(setting, 'NODE_OPTIONS', npmrc.nodeOptions);
  const source = isText(what)
    ? survey.text(new Source(what), setting)
    : void survey.script(folder, what.name, setting, what.hasHooks);
  if (survey.keepsTypeScript && !keepsTypeScript) return readScript(folder, what, true);

  const app = appAmong(survey.findings);
  const leftOut = survey.findings.filter((each) => isLeftOut(each, survey.findings));
  for (const { place } of leftOut) place.source.leftOut.add(place.command);
  const findings = survey.findings.filter((each) => !leftOut.includes(each));
  for (const { kind, place, args = [] } of findings) if (kind === 'files') survey.name(place, args.slice(0, -1));
  const grammar = new Grammar(survey, npmrc);
  const scope = grammar.start(folder);
  return {
    commands: isText(what)
      ? grammar.text(scope, source!.text, [])
      : grammar.script(scope, folder, what.name, [], what.hasHooks),
    app,
    findings,
    builds: [...new Set(leftOut.map(({ text }) => `"${text}"`))],
    survey,
    npmrc,
  };
}
