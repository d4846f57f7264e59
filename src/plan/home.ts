// What an archive has to say of its files, so that a release does right by each in a home.
import path from 'node:path';
import type { Manifest } from '../../launcher/format/manifest.ts';
import { Globs, tidyGlob } from '../common/globs.ts';
import { joinNames, relativeName } from '../common/paths.ts';
import { unlessEmpty } from '../common/unless-empty.ts';
import type { Contents } from '../contents/contents.ts';
import { isNamedAsData } from '../contents/ignored-data.ts';
import type { Project } from '../project/project.ts';

/** An archive that starts the project's usual way has none. */
function roleOf({ folder, settings, start }: Project): string | undefined {
  if (settings.startScript !== undefined) return settings.startScript === 'start' ? undefined : settings.startScript;
  return settings.startModule !== undefined && start ? relativeName(folder, start.file) : undefined;
}

function writableOf({ settings: { writable = [] } }: Project): Manifest['writable'] {
  if (writable.length === 0) return undefined;
  // As with `exclude`, a glob for scripts is meant for the project's own.
  const opensPackages = writable.map(tidyGlob).some((glob) => /^(?!!).*node_modules|^\*\*$/.test(glob));
  // Whatever installs a package also writes its name into package.json.
  return { pattern: new Globs(opensPackages ? ['package.json', ...writable] : writable).source, opensPackages };
}

/** The launcher knows environment files by their names. */
function secretsOf({ folder, notices }: Project, { placement }: Contents): string[] {
  return notices.leftOut
    .filter(({ name, reason }) => reason === 'secret' && !path.posix.basename(name).startsWith('.env'))
    .flatMap(({ name }) => placement.of(path.join(folder, name)) ?? [])
    .sort();
}

export function describeHome(project: Project, contents: Contents): Manifest {
  const { placement, ignoredData } = contents;
  const placesOf = (files: string[]): string[] => files.map((file) => placement.of(file)!);
  const outputs = unlessEmpty(placesOf(project.buildOutput.folders));
  if ((project.settings.layout ?? 'app') !== 'app') return { outputs };
  const ignored = (isData: boolean): string[] =>
    ignoredData
      .filter(({ name }) => isNamedAsData(name) === isData)
      .map(({ folder, name }) => joinNames(placement.of(folder)!, name.replace(/\/$/, '')));
  return {
    outputs,
    caches: unlessEmpty(placesOf(project.buildOutput.caches)),
    seeds: unlessEmpty(ignored(true)),
    lasting: unlessEmpty(ignored(false)),
    secrets: unlessEmpty(secretsOf(project, contents)),
    role: roleOf(project),
    writable: writableOf(project),
  };
}
