import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import { Globs } from '../common/globs.ts';
import type { LeftOutReason } from '../common/notices.ts';
import { relativeName, upwardsFrom } from '../common/paths.ts';
import type { Project } from '../project/project.ts';
import { type Installation, type InstalledPackage, labelOf, type Lookup } from './installation.ts';
import { reportMissing } from './missing-dependencies.ts';

export interface Selection {
  /** Each package to pack, the project first, with the packed packages that it declares, by name. */
  packages: Map<InstalledPackage, Map<string, Lookup>>;
  /** Installed in the project, or for it, but left out. */
  dropped: Map<InstalledPackage, LeftOutReason>;
  /** Whether a package is left out although no setting asks for that, and whether any may be. */
  isForDevelopment(installed: InstalledPackage): boolean;
  leavesOutAny: boolean;
  /** The project's node_modules folders, nested ones included. */
  modulesFolders: Set<string>;
}

const productionNames = ({ json }: InstalledPackage): string[] =>
  Object.keys({
    ...json.dependencies,
    ...json.optionalDependencies,
    ...json.peerDependencies,
    ...json.peerDependenciesMeta,
  });

/** All that is installed in the project, with the folders that hold it. */
function scanProject(
  installation: Installation,
  starts: string[],
): { installed: Set<InstalledPackage>; folders: string[] } {
  const installed = new Set<InstalledPackage>();
  const queue = new Set(starts);
  for (const modules of queue) {
    const { packages = [], generated = [], stores = [] } = installation.scan(modules) ?? {};
    stores.forEach((store) => queue.add(store));
    for (const { at, package: found } of [...packages, ...generated]) {
      installed.add(found);
      // The project's node_modules may itself be a link to a folder elsewhere.
      const isInPlace = isWithin(found.folder, installation.project.folder) || !fs.lstatSync(at).isSymbolicLink();
      if (isInPlace) queue.add(path.join(found.folder, 'node_modules'));
    }
  }
  return { installed, folders: [...queue].filter((modules) => installation.scan(modules)) };
}

type Withholding = (name: string, found?: InstalledPackage) => LeftOutReason | undefined;

/** Says why a package is left to others, or kept out by a setting. */
function withholding(project: Project, installation: Installation): Withholding {
  const { settings, json } = project;
  const [provided, excluded] = [new Globs(settings.provided), new Globs(settings.excludeDependencies)];
  const fromHost =
    settings.layout === 'plugin' ? Object.keys({ ...json.peerDependencies, ...settings.plugin?.requires }) : [];
  // Only the copy that the plugin itself would get: a dependency with a version of its own keeps it.
  const hostsCopies = fromHost.map((name) => installation.resolve(installation.project, name)?.package);
  return (name, found) => {
    const names = [name, found?.json.name ?? name];
    if (provided.matches(...names) || (found ? hostsCopies.includes(found) : fromHost.includes(name))) {
      return 'provided';
    }
    return excluded.matches(...names, `${names[1]}@${found?.json.version}`) ? 'excluded' : undefined;
  };
}

const resolveAll = (installation: Installation, from: InstalledPackage, names: string[]): InstalledPackage[] =>
  names.flatMap((name) => installation.resolve(from, name)?.package ?? []);

/** Some packages, and all that they depend on, near or far. */
function closureOf(installation: Installation, starts: InstalledPackage[]): Set<InstalledPackage> {
  const reached = new Set(starts);
  for (const each of reached) {
    resolveAll(installation, each, productionNames(each)).forEach((next) => reached.add(next));
  }
  return reached;
}

/** Follows production dependencies from the project and from `roots`, and reports those that are not installed. */
function follow(
  project: Project,
  installation: Installation,
  roots: InstalledPackage[],
  reasonAgainst: Withholding,
): Selection['packages'] {
  const packages: Selection['packages'] = new Map();
  const keep = (each: InstalledPackage): unknown => packages.has(each) || packages.set(each, new Map());
  [installation.project, ...roots].forEach(keep);
  const missing: [InstalledPackage, string][] = [];
  for (const [from, lookups] of packages) {
    const { dependencies = {}, optionalDependencies = {} } = from.json;
    for (const name of productionNames(from)) {
      const found = installation.resolve(from, name);
      if (reasonAgainst(name, found?.package)) continue;
      if (found) {
        lookups.set(name, found);
        keep(found.package);
      } else if (name in dependencies && !(name in optionalDependencies)) missing.push([from, name]);
    }
    // What a package's install script generates lies beside it, and no package.json declares it.
    const beside = from.isLinked ? undefined : installation.scan(from.folder.slice(0, -from.installedName.length - 1));
    for (const generated of beside?.generated ?? []) keep(generated.package);
  }
  // A self-contained output has just what was seen to be loaded.
  if (!project.buildOutput.selfContained) reportMissing(project, missing);
  return packages;
}

/**
 * Everything installed in the project, except what only devDependencies reach; and from outside the project, what the
 * production dependencies reach. `otherModules` are node_modules folders further down among the project's files.
 */
export function selectPackages(
  project: Project,
  installation: Installation,
  otherModules: string[],
  needed: InstalledPackage[] = [],
): Selection {
  const { selfContained } = project.buildOutput;
  const includeDev = project.settings.includeDev || selfContained !== undefined;
  const { installed, folders } = scanProject(installation, [
    ...(selfContained ? [] : [path.join(project.folder, 'node_modules')]),
    ...otherModules,
  ]);
  const reasonAgainst = withholding(project, installation);
  const reasonFor = (each: InstalledPackage): LeftOutReason | undefined => reasonAgainst(each.installedName, each);
  const subprojects = otherModules
    .map((modules) => installation.packageAt(path.dirname(modules), ''))
    .filter((each) => !installed.has(each));
  const workspaces = [...installed].filter((each) => each.isLinked && isWithin(each.folder, project.folder));
  const developmentRoots = [installation.project, ...subprojects, ...workspaces].flatMap((from) =>
    resolveAll(installation, from, Object.keys(from.json.devDependencies ?? {})),
  );

  // What unwanted packages lead to, or hold, is packed only if a wanted one leads to it too.
  const unwanted = [...(includeDev ? [] : developmentRoots), ...[...installed].filter(reasonFor)];
  const doubtful = new Set(
    [...closureOf(installation, unwanted)]
      .map(({ folder }) => folder)
      .filter((folder) => !isWithin(project.folder, folder)),
  );
  const include = new Globs(project.settings.include);
  const isIncluded = ({ folder, installedName }: InstalledPackage): boolean =>
    [relativeName(project.folder, folder), `node_modules/${installedName}`].some(
      (name) => name.includes('node_modules/') && include.spellsOut(name),
    );
  const roots = [
    ...(include.isEmpty ? [] : [...installed, ...developmentRoots].filter(isIncluded)),
    ...subprojects.flatMap((from) => resolveAll(installation, from, productionNames(from))),
    ...[...installed].filter(({ folder }) => ![...upwardsFrom(folder)].some((above) => doubtful.has(above))),
    ...(includeDev ? developmentRoots : []),
    ...needed,
    ...project.launch.packages.map(({ folder, name }) => installation.packageAt(folder, name)),
  ];
  const packages = follow(
    project,
    installation,
    roots.filter((each) => !reasonFor(each)),
    reasonAgainst,
  );

  const development = closureOf(installation, developmentRoots);
  const declared = resolveAll(installation, installation.project, productionNames(installation.project));
  const dropped = new Map(
    [...installed, ...developmentRoots, ...declared]
      .filter((each) => !packages.has(each))
      .map((each) => [each, reasonFor(each) ?? (development.has(each) ? 'development only' : 'excluded')] as const),
  );
  const isInMonorepo = [...packages.keys()].some(({ folder }) => !isWithin(folder, project.folder));
  return {
    packages,
    dropped,
    isForDevelopment: (each) => !packages.has(each) && !reasonFor(each) && dropped.get(each) !== 'excluded',
    leavesOutAny: isInMonorepo || [...dropped.values()].includes('development only'),
    modulesFolders: new Set(folders),
  };
}

export function reportSelection({ launch, settings, notices }: Project, { dropped }: Selection): void {
  const forStart = new Set(launch.packages.filter((each) => each.isDevelopment).map(({ name }) => name));
  if (forStart.size > 0 && !settings.includeDev) {
    notices.notes.push(`Packed from devDependencies, as the start script uses them: ${[...forStart].join(', ')}.`);
  }
  for (const [each, reason] of dropped) notices.leaveOut(labelOf(each), reason);
}
