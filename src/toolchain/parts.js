// Divides the launcher's files into parts, by what is imported `with { loading: 'on demand' }`.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

export const CORE = 'launcher/main.ts';

/** Usual starts need these before the start-up cache can supply them, so each is one file with all that it imports. */
export const EARLY = [
  ['launcher/launch/move-in.ts', 'launcher/home/calls.ts'],
  ['launcher/script/start.ts', 'launcher/script/app-flags.ts'],
  ['launcher/fs/reading/whole-files.ts'],
  ['launcher/warm/start-session.ts'],
  ['launcher/warm/on-disk.ts'],
  ['launcher/absences/modules.ts'],
];

export const isOnDemand = (imported) => imported.with?.loading === 'on demand';

/** A file goes by its path from the repository's root. */
export const resolveId = ({ importer, path: specifier }) =>
  specifier.startsWith('.') ? path.posix.join(importer, '..', specifier) : specifier;

/** By file: the files that it needs at once, and those that it asks for on demand. Types count for neither. */
async function readImports(options) {
  const graph = new Map();
  const noteImports = {
    name: 'note-imports',
    setup(bundler) {
      bundler.onResolve({ filter: /^\.|^launcher\// }, (args) => {
        graph.get(args.importer)?.[isOnDemand(args) ? 'later' : 'now'].add(resolveId(args));
        return { path: resolveId(args), namespace: 'source' };
      });
      bundler.onLoad({ filter: /./, namespace: 'source' }, ({ path: id }) => {
        if (!graph.has(id)) graph.set(id, { now: new Set(), later: new Set() });
        return { contents: readFileSync(path.join(options.absWorkingDir, id)), loader: 'ts' };
      });
    },
  };
  await build({ ...options, stdin: { contents: `import "${CORE}";` }, write: false, plugins: [noteImports] });
  return graph;
}

/** The core comes first. Files that are always needed together share a part, and no file is in two. */
export async function divideIntoParts(options) {
  const graph = await readImports(options);
  const placed = new Set();
  const neededBy = (starts) => {
    const needed = new Set(starts.filter((id) => !placed.has(id)));
    for (const id of needed) for (const next of graph.get(id).now) if (!placed.has(next)) needed.add(next);
    return needed;
  };
  const parts = [[CORE], ...EARLY].map((starts) => {
    const files = [...neededBy(starts)].sort();
    files.forEach((id) => placed.add(id));
    return files;
  });
  const starts = [...new Set([...graph.values()].flatMap(({ later }) => [...later]))].sort();
  const needs = starts.map((id) => neededBy([id]));
  const byNeeders = new Map();
  for (const id of [...graph.keys()].filter((each) => !placed.has(each)).sort()) {
    const needers = starts.filter((_start, i) => needs[i].has(id)).join();
    byNeeders.set(needers, [...(byNeeders.get(needers) ?? []), id]);
  }
  return [...parts, ...byNeeders.values()];
}
