// Lays the project and its packages out as the tree that the archive will hold.
import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import { someOf } from '../../launcher/base/text.ts';
import { followLinks } from '../common/files.ts';
import { byText } from '../common/in-order.ts';
import { keepTotalsWithin } from '../common/limits.ts';
import { joinNames, relativeName, toPosix, upwardsFrom } from '../common/paths.ts';
import type { FileRules } from '../files/file-rules.ts';
import { type PlannedFile, plannedFile } from '../files/planned-file.ts';
import { type Found, walk, type WalkRules } from '../files/walk.ts';
import type { Selection } from '../packages/dependencies.ts';
import { Installation, type InstalledPackage } from '../packages/installation.ts';
import type { Placement } from '../packages/placement.ts';
import type { Project } from '../project/project.ts';
import { chooseContents } from './choose.ts';
import { type IgnoredData, ignoredDataIn } from './ignored-data.ts';
import { Layout } from './layout.ts';
import type { PlannedPackage } from './planned-package.ts';
import { noteIgnoredData, reviewContents } from './review.ts';

export interface Contents {
  placement: Placement;
  selection: Selection;
  appFiles: PlannedFile[];
  packages: PlannedPackage[];
  /** The project's own declared dependencies, as `PlannedPackage.lookups` has them. */
  lookups: Map<string, string>;
  links: Map<string, string>;
  ignoredData: IgnoredData[];
}

const SNAPSHOT_SPECIFIER = /^(git[+:@]|https?:|github:|gitlab:|bitbucket:|gist:|file:|[\w.-]+\/[\w.-]+(#|$))/;

export function originOf(
  { json, isLinked }: Pick<InstalledPackage, 'json' | 'isLinked'>,
  specifiers: string[],
): PlannedPackage['origin'] {
  if (isLinked) return 'workspace';
  const isPrerelease = /^\d+\.\d+\.\d+-/.test(json.version ?? '');
  return isPrerelease || specifiers.some((specifier) => SNAPSHOT_SPECIFIER.test(specifier)) ? 'snapshot' : 'release';
}

/** The project's own files, with what it takes from a node_modules that is not packed as a package. */
function withBorrowed(
  found: Found,
  { folder, notices }: Project,
  rules: FileRules,
  installation: Installation,
  selection: Selection,
): Found {
  const parts: Found[] = [{ files: found.files, links: [] }];
  const addFolder = (prefix: string, source: string, walkRules: WalkRules): void => {
    const { files, links } = walk(source, walkRules, notices);
    const moved = <T extends { name: string }>(each: T): T => ({ ...each, name: joinNames(prefix, each.name) });
    parts.push({ files: files.map(moved), links: links.map(moved) });
  };
  const packed = new Set([...selection.packages.keys()].map((each) => each.folder));
  const forDevelopment = new Set(
    [...selection.dropped].flatMap(([each, why]) => (why === 'development only' ? each.folder : [])),
  );
  for (const link of found.links) {
    const real = followLinks(link.source);
    const owner = real && [...upwardsFrom(real)].find((each) => packed.has(each) || forDevelopment.has(each));
    if (!owner || packed.has(owner)) {
      parts[0].links.push(link);
      continue;
    }
    notices.notes.push(
      `${link.name} is a link into a development dependency, so a copy of what it leads to is packed.`,
    );
    const stats = fs.statSync(real);
    if (stats.isDirectory()) addFolder(link.name, real, rules.forInstalledPackage(real, link.name));
    else parts.push({ files: [plannedFile(link.name, real, stats)], links: [] });
  }
  for (const residue of [...selection.modulesFolders].flatMap((modules) => installation.scan(modules)!.residue)) {
    const [name, residueRules] = [relativeName(folder, residue), rules.forResidue(residue)];
    if (residueRules) addFolder(name, residue, residueRules);
    else if (path.basename(residue) === '.cache') notices.leaveOut(`${name}/`, 'cache');
  }
  return { files: parts.flatMap(({ files }) => files), links: parts.flatMap(({ links }) => links) };
}

export async function gatherContents(project: Project, rules: FileRules): Promise<Contents> {
  const { selfContained } = project.buildOutput;
  const installation = new Installation(project.folder, project.json, selfContained?.folder);
  const { projectFiles, selection, otherModules } = await chooseContents(project, rules, installation);
  const layout = new Layout(project, installation, selection);
  const { placement } = layout;

  const installed = [...selection.packages.keys()].slice(1);
  layout.addFound(installation.project, withBorrowed(projectFiles, project, rules, installation, selection));
  let count = projectFiles.files.length;
  for (const each of installed) {
    const packageRules = each.isLinked
      ? await rules.forLinkedPackage(each)
      : rules.forInstalledPackage(each.folder, each.installedName);
    const found = walk(each.folder, packageRules, project.notices);
    keepTotalsWithin((count += found.files.length));
    layout.addFound(each, found);
  }

  const specifiers = new Map(installed.map((each) => [each, [] as string[]]));
  const lookupsOf = new Map<InstalledPackage, Map<string, string>>();
  for (const [from, lookups] of selection.packages) {
    lookupsOf.set(from, new Map([...lookups].map(([name, lookup]) => layout.addLookup(from, name, lookup))));
    const declared = { ...from.json.dependencies, ...from.json.optionalDependencies };
    for (const [name, lookup] of lookups) specifiers.get(lookup.package)?.push(String(declared[name]));
  }
  const searched = [...selection.packages.keys()]
    .filter((each) => !placement.isMoved(each))
    .flatMap(({ folder }) => [...installation.searchPath(folder)]);
  const ofSubprojects = otherModules.filter((modules) => placement.ownerOf(modules) === project.folder);
  for (const modules of new Set([...searched, ...ofSubprojects])) {
    if (isWithin(modules, placement.root)) layout.addModulesFolder(installation, modules);
  }

  for (const [from, to] of selfContained?.links ?? []) layout.links.add(placement.of(from)!, placement.of(to)!);
  if (selfContained) {
    const names = [selfContained.folder, ...selfContained.beside].map((each) => relativeName(project.folder, each));
    project.notices.notes.push(
      `The output of ${selfContained.name} is self-contained, so only ${someOf(names)} is packed. bootpack.include adds more.`,
    );
  }

  reviewContents(project, rules, layout, [installation.project, ...installed]);
  const ignoredData = [installation.project, ...installed]
    .filter(({ isLinked }) => isLinked)
    .flatMap(({ folder }) => ignoredDataIn(folder, layout.filesOf(folder)));
  noteIgnoredData(project, ignoredData);
  const appFiles = layout.appFiles();
  const packages = installed.map((each): PlannedPackage => {
    const { json, installedName, folder } = each;
    const identity = { name: json.name ?? toPosix(installedName), installedName, version: json.version, json };
    const relations = { lookups: lookupsOf.get(each)!, dependsOn: [], companions: [] };
    return {
      path: placement.of(folder)!,
      ...identity,
      origin: originOf(each, specifiers.get(each)!),
      files: layout.filesOf(folder),
      ...relations,
    };
  });
  // An empty folder is no package, and zip tools complain of an empty zip.
  const withFiles = packages.filter(({ files }) => files.length > 0).sort(byText((each) => each.path));
  return {
    placement,
    selection,
    appFiles,
    packages: withFiles,
    lookups: lookupsOf.get(installation.project)!,
    links: layout.links.targets,
    ignoredData,
  };
}
