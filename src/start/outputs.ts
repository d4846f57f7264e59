// What a framework's build has left in a project.
import fs from 'node:fs';
import path from 'node:path';
import { listFolder } from '../common/files.ts';
import { type PackageJson, readPackageJsonIn } from '../common/package-json.ts';
import { type Framework, FRAMEWORKS } from './frameworks.ts';
import type { Finding } from './findings.ts';
import { isText } from './words.ts';

/** Paths are real ones. */
export interface BuildOutput {
  /** Folders that each build makes anew, and the framework's own caches in them. */
  folders: string[];
  caches: string[];
  /** Folders that the app is served from, which are packed whatever the `files` list says. */
  needed: string[];
  /** Set where nothing else of the project is needed, but for `beside`. */
  selfContained?: { name: string; folder: string; beside: string[]; links: [from: string, to: string][] };
}

export function usesFramework(
  folder: string,
  json: PackageJson,
  { packages, entries, isDistinctive }: Framework,
): boolean {
  const declared = { ...json.dependencies, ...json.devDependencies };
  const hasEntry = (): boolean => entries.some((entry) => fs.existsSync(path.join(folder, entry)));
  return packages.some((name) => name in declared) || (isDistinctive === true && hasEntry());
}

/** The folders directly in `folder` that hold a file of this name. */
export const foldersWith = (folder: string, sign: string): string[] =>
  listFolder(folder)
    .map(({ name }) => path.join(folder, name))
    .filter((below) => fs.existsSync(path.join(below, sign)));

function* serverScriptsIn(folder: string): Generator<string> {
  for (const entry of listFolder(folder).filter(({ name }) => !['node_modules', 'public', 'static'].includes(name))) {
    const file = path.join(folder, entry.name);
    if (entry.isDirectory()) yield* serverScriptsIn(file);
    else if (entry.isFile() && /\.[cm]?js$/.test(entry.name)) yield file;
  }
}

/** The project's files and folders that the server's code spells out, such as "./drizzle" or "file:local.db". */
function mentionedIn(output: string, project: string, sources: string[]): string[] {
  const candidates = listFolder(project).filter(
    ({ name }) => !sources.includes(name) && path.join(project, name) !== output,
  );
  const mentioned = new Set<string>();
  for (const file of candidates.length > 0 ? serverScriptsIn(output) : []) {
    for (const [, name] of fs.readFileSync(file, 'utf8').matchAll(/["'`](?:\w+:)?(?:\.\/)?([\w.-]+)(?=["'`/])/g)) {
      mentioned.add(name);
    }
  }
  return candidates.filter(({ name }) => mentioned.has(name)).map(({ name }) => path.join(project, name));
}

/** `isAlone`: nothing but the Start-Module is run, so nothing else can need the project's packages. */
export function buildOutputOf(
  project: string,
  json: PackageJson,
  start: { file: string; script?: { app: Finding; findings: Finding[] } } | undefined,
  isAlone: boolean,
): BuildOutput {
  const { app, findings = [] } = start?.script ?? {};
  const folder = app?.place.package ?? project;
  const declarer = folder === project ? json : (readPackageJsonIn(folder) ?? {});
  const at = (name: string): string => path.join(folder, name);
  const run = [start?.file, ...findings.flatMap(({ file, args = [] }) => [file, ...args.filter(isText).map(at)])];
  const isStarted = ({ entries }: Framework): boolean => entries.some((entry) => run.includes(at(entry)));
  const used = FRAMEWORKS.filter((framework) => usesFramework(folder, declarer, framework));
  const started = used.find(isStarted);
  const serverFolder = started?.selfContained ? at(started.selfContained.folder) : folder;
  const signed = FRAMEWORKS.flatMap(({ outputSign, caches = [] }) =>
    (outputSign ? foldersWith(serverFolder, outputSign) : []).map((output) => ({ output, caches })),
  );
  const folders = [...(started?.output ? [at(started.output)] : []), ...signed.map(({ output }) => output)];
  const caches = signed.flatMap((each) => each.caches.map((name) => path.join(each.output, name)));
  const needed = [...folders, ...(started?.folder ? [at(started.folder)] : [])];
  if (!started?.selfContained || !isAlone || folder !== project) return { folders, caches, needed };

  const { sources, links = {} } = started.selfContained;
  const wanted = Object.entries(links).map(([from, to]): [string, string] => [at(from), at(to)]);
  const missing = wanted.filter(([from, to]) => !fs.existsSync(from) && fs.existsSync(to));
  // A server that leaves the project's folder has had its data put beside it.
  const data = started.selfContained.links ? [] : mentionedIn(serverFolder, project, sources);
  const beside = [...missing.map(([, to]) => to), ...data];
  return {
    folders,
    caches,
    needed,
    selfContained: { name: started.name, folder: serverFolder, beside, links: missing },
  };
}
