import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/errors.ts';
import { Globs } from './globs.ts';
import type { Installation, InstalledPackage, Lookup } from './installation.ts';
import { type LeftOutReason, someOf } from './notices.ts';
import { describePackage } from './package-json.ts';
import { contains, upwardsFrom } from './paths.ts';
import type { Project } from './project.ts';

export interface Selection {
  /** Each package to pack, the project first, with the packed packages that it declares, by name. */
  packages: Map<InstalledPackage, Map<string, Lookup>>;
  /** Installed in the project, but left out. */
  dropped: InstalledPackage[];
  /** The project's node_modules folders, nested ones included. */
  modulesFolders: string[];
}

const productionNames = ({ json }: InstalledPackage): string[] =>
  Object.keys({
    ...json.dependencies,
    ...json.optionalDependencies,
    ...json.peerDependencies,
    ...json.peerDependenciesMeta,
  });

const labelOf = (installed: InstalledPackage): string =>
  describePackage(installed.json, installed.installedName || 'the project');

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
      const isInPlace = contains(installation.project.folder, found.folder) || !fs.lstatSync(at).isSymbolicLink();
      if (isInPlace) queue.add(path.join(found.folder, 'node_modules'));
    }
  }
  return { installed, folders: [...queue].filter((modules) => installation.scan(modules)) };
}

function missingDependency({ folder, json }: Project, names: string[]): BootPackError {
  if (
    [...upwardsFrom(folder)].some((above) =>
      ['.pnp.cjs', '.pnp.js'].some((name) => fs.existsSync(path.join(above, name))),
    )
  ) {
    const message = "the project is installed with Yarn Plug'n'Play, which leaves no node_modules to pack";
    return new BootPackError(
      'BOOTPACK_PLUG_N_PLAY',
      message,
      'Add "nodeLinker: node-modules" to .yarnrc.yml, and run "yarn install".',
    );
  }
  const [are, them] = names.length > 1 ? ['are dependencies', 'them'] : ['is a dependency', 'it'];
  return new BootPackError(
    'BOOTPACK_MISSING_DEPENDENCY',
    `${someOf(names)} ${are} of ${describePackage(json, 'the project')} but ${are.split(' ')[0]} not installed`,
    `Run "npm install", or list ${them} under bootpack.provided if the target machine supplies ${them}.`,
  );
}

/** Says why a package is left to others, or kept out by a setting. */
function withholding(
  project: Project,
  installation: Installation,
): (name: string, found?: InstalledPackage) => LeftOutReason | undefined {
  const { settings, json } = project;
  const [provided, excluded] = [new Globs(settings.provided), new Globs(settings.excludeDependencies)];
  const fromHost =
    settings.layout === 'plugin' ? Object.keys({ ...json.peerDependencies, ...settings.plugin?.requires }) : [];
  // Only the copy that the plugin itself would get: a dependency with a version of its own keeps it.
  const hostsCopies = fromHost.map((name) => installation.resolve(installation.project, name)?.package);
  return (name, found) => {
    const names = [name, found?.json.name ?? name];
    if (provided.matches(...names) || (found ? hostsCopies.includes(found) : fromHost.includes(name)))
      return 'provided';
    return excluded.matches(...names, `${names[1]}@${found?.json.version}`) ? 'excluded' : undefined;
  };
}

function reportMissing(project: Project, missing: [InstalledPackage, string][]): void {
  // A Next.js standalone folder has the project's package.json, but only the packages that were not bundled.
  const isTraced = /[\\/]\.next[\\/]standalone([\\/]|$)/.test(project.folder);
  const own = missing.filter(([from]) => from.folder === project.folder && !isTraced);
  if (own.length > 0)
    throw missingDependency(
      project,
      own.map(([, name]) => name),
    );
  if (missing.length === 0) return;
  // The app may well run: a package that it never loads can have been pruned.
  const list = someOf(missing.map(([from, name]) => `${name} (for ${labelOf(from)})`));
  project.notices.warn(
    'BOOTPACK_MISSING_DEPENDENCY',
    `declared but not installed: ${list}`,
    'If the app needs them, install again.',
  );
}

/**
 * Everything installed in the project, except what only devDependencies reach; and from outside the project, what the
 * production dependencies reach. `otherModules` are node_modules folders further down among the project's files.
 */
export function selectPackages(project: Project, installation: Installation, otherModules: string[]): Selection {
  const { installed, folders } = scanProject(installation, [
    path.join(project.folder, 'node_modules'),
    ...otherModules,
  ]);
  const reasonAgainst = withholding(project, installation);
  const subprojects = otherModules
    .map((modules) => installation.packageAt(path.dirname(modules), ''))
    .filter((each) => !installed.has(each));
  const authored = [
    installation.project,
    ...subprojects,
    ...[...installed].filter((each) => each.isLinked && contains(project.folder, each.folder)),
  ];
  const resolveAll = (from: InstalledPackage, names: string[]): InstalledPackage[] =>
    names.flatMap((name) => installation.resolve(from, name)?.package ?? []);
  const developmentRoots = authored.flatMap((from) => resolveAll(from, Object.keys(from.json.devDependencies ?? {})));

  // A package that one of these leads to is needed only if something else leads to it too.
  const conditional = new Set([
    ...(project.settings.includeDev ? [] : developmentRoots),
    ...[...installed].filter((each) => reasonAgainst(each.installedName, each)),
  ]);
  for (const each of conditional) resolveAll(each, productionNames(each)).forEach((next) => conditional.add(next));
  const conditionalFolders = new Set(
    [...conditional].filter((each) => each !== installation.project).map(({ folder }) => folder),
  );
  const isConditional = ({ folder }: InstalledPackage): boolean =>
    [...upwardsFrom(folder)].some((above) => conditionalFolders.has(above) && !contains(above, project.folder));

  const roots = [
    ...subprojects.flatMap((from) => resolveAll(from, productionNames(from))),
    ...[...installed].filter((each) => !isConditional(each)),
    ...(project.settings.includeDev ? developmentRoots : []),
  ].filter((each) => !reasonAgainst(each.installedName, each));
  const packages: Selection['packages'] = new Map([installation.project, ...roots].map((each) => [each, new Map()]));
  const missing: [InstalledPackage, string][] = [];
  for (const [from, lookups] of packages) {
    for (const name of productionNames(from)) {
      const found = installation.resolve(from, name);
      if (reasonAgainst(name, found?.package)) continue;
      if (found) lookups.set(name, found);
      if (found && !packages.has(found.package)) packages.set(found.package, new Map());
      if (
        !found &&
        from.json.dependencies?.[name] !== undefined &&
        from.json.optionalDependencies?.[name] === undefined
      )
        missing.push([from, name]);
    }
    const beside = from.isLinked ? undefined : installation.scan(from.folder.slice(0, -from.installedName.length - 1));
    for (const { package: generated } of beside?.generated ?? [])
      if (!packages.has(generated)) packages.set(generated, new Map());
  }
  reportMissing(project, missing);

  const dropped = [...installed].filter((each) => !packages.has(each));
  const development = new Set(developmentRoots);
  for (const each of development) resolveAll(each, productionNames(each)).forEach((next) => development.add(next));
  for (const each of dropped) {
    project.notices.leaveOut(
      labelOf(each),
      reasonAgainst(each.installedName, each) ?? (development.has(each) ? 'development only' : 'excluded'),
    );
  }
  return { packages, dropped, modulesFolders: folders };
}
