import path from 'node:path';
import { Globs } from '../common/globs.ts';
import type { Contents } from '../contents/contents.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import { isNative } from '../files/native-files.ts';
import type { Project } from '../project/project.ts';

/**
 * A package's companions are those of its dependencies, near or far, that hold native files, under the paths where
 * they are looked up. That keeps an addon's relative search paths for shared libraries working, through links too.
 */
function companionsOf(
  start: PlannedPackage,
  byPath: Map<string, PlannedPackage>,
  native: Set<PlannedPackage>,
): string[] {
  const companions = new Set<string>();
  const reached = new Set([start]);
  for (const from of reached) {
    for (const [at, target] of from.lookups) {
      const found = byPath.get(target);
      if (found && native.has(found) && found !== start) companions.add(at);
      if (found) reached.add(found);
    }
  }
  return [...companions].sort();
}

/** Sets the packages' companions. Returns what is unpacked at the start, and the packages that hold native files. */
export function planUnpacking(
  { settings, folder, notices, launch }: Project,
  { packages, appFiles, links, placement }: Contents,
): { unpack: string[]; native: PlannedPackage[] } {
  const globs = new Globs(settings.requiresUnpack);
  const project = placement.of(folder)!;
  const fromProject = (name: string): string => (project ? path.posix.relative(`/${project}`, `/${name}`) : name);
  const isMatched = (each: PlannedPackage): boolean => {
    const places = [fromProject(each.path), `node_modules/${each.installedName}`, each.installedName];
    // Each test runs, so that every glob that matches is known to have been used.
    const inside = each.files.filter(({ name }) => globs.matches(...places.map((place) => `${place}/${name}`)));
    return globs.matches(each.name, ...places) || inside.length > 0;
  };
  const read = launch.readByScriptFiles.map((file) => `${placement.of(file)}/`);
  const isRead = (each: PlannedPackage): boolean => read.some((name) => name.startsWith(`${each.path}/`));
  const matched = packages.filter((each) => (!globs.isEmpty && isMatched(each)) || isRead(each));
  const matchedPaths = new Set(matched.map((each) => each.path));
  const leadsToMatch = (link: string, target: string): boolean => matchedPaths.has(path.posix.join(link, '..', target));
  const unpack = [
    ...matchedPaths,
    ...appFiles.filter(({ name }) => globs.matches(fromProject(name))).map(({ name }) => name),
    ...[...links]
      .filter(([link, target]) => leadsToMatch(link, target) || globs.matches(fromProject(link)))
      .map(([link]) => link),
  ];
  for (const glob of globs.unused()) {
    notices.warn(
      'BOOTPACK_UNUSED_GLOB',
      `requiresUnpack: "${glob}" matches no packed package or file`,
      'It matches package names, and paths from the folder of package.json.',
    );
  }

  const byPath = new Map(packages.map((each) => [each.path, each]));
  const native = new Set(packages.filter(({ files }) => files.some(isNative)));
  for (const each of new Set([...native, ...matched])) each.companions = companionsOf(each, byPath, native);
  return { unpack: unpack.sort(), native: [...native] };
}
