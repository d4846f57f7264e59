// Lays the project and its packages out as the tree that the archive will hold.
import fs from 'node:fs';
import path from 'node:path';
import { attempt } from '../../launcher/errors.ts';
import { byText } from '../in-order.ts';
import { type Selection, selectPackages } from './dependencies.ts';
import type { FileRules } from './file-rules.ts';
import { Installation, type InstalledPackage, type Lookup } from './installation.ts';
import { Links } from './links.ts';
import { someOf } from './notices.ts';
import { binsOf } from './package-json.ts';
import { contains, joinNames, relativeName, toPosix } from './paths.ts';
import { Placement } from './placement.ts';
import type { PlannedFile, PlannedPackage } from './plan-types.ts';
import type { Project } from './project.ts';
import { type Found, plannedFile, walk, withBytes } from './walk.ts';

export interface Contents {
  placement: Placement;
  appFiles: PlannedFile[];
  packages: PlannedPackage[];
  /** The project's own declared dependencies, as `PlannedPackage.lookups` has them. */
  lookups: Map<string, string>;
  links: Map<string, string>;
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

class Layout {
  readonly placement: Placement;
  readonly links: Links;
  /** By the real folder of the package, or of the project. Names count from that folder. */
  readonly #files = new Map<string, PlannedFile[]>();
  /** Files in a monorepo's node_modules that belong to no package. Names count from the root. */
  readonly #strays: PlannedFile[] = [];
  readonly #project: Project;
  readonly #selection: Selection;

  constructor(project: Project, installation: Installation, selection: Selection) {
    this.#project = project;
    this.#selection = selection;
    this.placement = new Placement(installation.project, [...selection.packages.keys()].slice(1));
    this.links = new Links(this.placement, project.notices);
  }

  /** Takes what a walk found, but for what lies in another package. */
  addFound({ folder }: InstalledPackage, { files, links }: Found): void {
    const holdsOthers = this.placement.folders.some((other) => other !== folder && contains(folder, other));
    const isOwn = ({ name }: { name: string }): boolean =>
      !holdsOthers || this.placement.ownerOf(path.join(folder, name)) === folder;
    this.#files.set(folder, files.filter(isOwn));
    for (const link of links.filter(isOwn)) {
      this.links.copy(joinNames(this.placement.of(folder)!, link.name), link.source);
    }
  }

  /** Where a package finds a dependency in the tree. Adds the link that this takes, if any. */
  addLookup(from: InstalledPackage, name: string, { at, package: target }: Lookup): [at: string, path: string] {
    const { placement } = this;
    const [own, to] = [placement.of(from.folder)!, placement.of(target.folder)!];
    let place = relativeName(placement.root, at);
    if (placement.isMoved(from)) {
      place =
        name === from.installedName ? `${own}/node_modules/${name}` : own.slice(0, -from.installedName.length) + name;
    } else if (!contains(placement.root, at)) place = joinNames(own, 'node_modules', name);
    this.links.add(place, to);
    return [place, to];
  }

  /** The links and loose files of a node_modules folder that serve packed packages. */
  addModulesFolder(installation: Installation, modules: string): void {
    const { placement } = this;
    const isOwn = this.#selection.modulesFolders.includes(modules);
    const { links = [], files = [], packages: named = [], generated = [] } = installation.scan(modules) ?? {};
    const packages = [...named, ...generated];
    for (const lookup of packages.filter((each) => this.#selection.packages.has(each.package))) {
      this.links.add(relativeName(placement.root, lookup.at), placement.of(lookup.package.folder)!);
    }
    for (const link of links.filter((each) => !packages.some(({ at }) => at === each))) {
      const real = attempt(() => fs.realpathSync(link));
      const owner = real && placement.ownerOf(real);
      // What lies in a node_modules below its nearest packed folder belongs to a package that is left out.
      if (owner && !relativeName(owner, real).startsWith('node_modules/')) {
        this.links.add(relativeName(placement.root, link), placement.of(real)!);
      }
    }
    for (const source of files) {
      const command = path.basename(source).replace(/\.(cmd|ps1|exe|bunx)$/i, '');
      const offers = ({ json }: InstalledPackage): boolean => Object.hasOwn(binsOf(json), command);
      const isShim = path.basename(path.dirname(source)) === '.bin';
      const isWanted = isShim
        ? [...this.#selection.packages.keys()].some(offers) || (isOwn && !this.#selection.dropped.some(offers))
        : isOwn;
      if (isWanted) this.#addLooseFile(source, isShim);
    }
  }

  #addLooseFile(source: string, isShim: boolean): void {
    const { root } = this.placement;
    const owner = this.placement.ownerOf(source);
    const isStray = !owner || !contains(root, owner) || this.placement.of(owner) !== relativeName(root, owner);
    let file = plannedFile(relativeName(isStray ? root : owner, source), source, fs.statSync(source));
    const text = isShim ? fs.readFileSync(source, 'utf8') : '';
    // pnpm writes this machine's folders into its shell scripts.
    if (text.includes(root)) {
      file = withBytes(
        file,
        Buffer.from(text.replaceAll(root, () => `$basedir/${relativeName(path.dirname(source), root)}`)),
      );
    }
    (isStray ? this.#strays : this.#files.get(owner)!).push(file);
  }

  filesOf(folder: string): PlannedFile[] {
    return this.#files.get(folder)!.sort(byText(({ name }) => name));
  }

  appFiles(): PlannedFile[] {
    const { folder, recodedJson } = this.#project;
    const own = this.filesOf(folder).map((file) => {
      const planned = recodedJson && file.name === 'package.json' ? withBytes(file, recodedJson) : file;
      return { ...planned, name: joinNames(this.placement.of(folder)!, file.name) };
    });
    return [...own, ...this.#strays].sort(byText(({ name }) => name));
  }
}

/** `isPublished`: the project came from a tarball, to which its `files` list has been applied already. */
export function gatherContents(project: Project, rules: FileRules, isPublished: boolean): Contents {
  const { selfContained } = project.buildOutput;
  const installation = new Installation(project.folder, project.json, selfContained?.folder);
  const otherModules: string[] = [];
  const noteModules = (source: string): void => {
    if (path.dirname(source) !== project.folder && contains(project.folder, source)) otherModules.push(source);
  };
  const projectFiles = walk(project.folder, rules.forProject(noteModules, isPublished), project.notices);
  const selection = selectPackages(project, installation, otherModules);
  const layout = new Layout(project, installation, selection);
  const { placement } = layout;

  const installed = [...selection.packages.keys()].slice(1);
  layout.addFound(installation.project, projectFiles);
  for (const each of installed) {
    const packageRules = each.isLinked
      ? rules.forLinkedPackage(each.folder)
      : rules.forInstalledPackage(each.folder, each.installedName);
    layout.addFound(each, walk(each.folder, packageRules, project.notices));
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
    if (contains(placement.root, modules)) layout.addModulesFolder(installation, modules);
  }

  for (const [from, to] of selfContained?.links ?? []) layout.links.add(placement.of(from)!, placement.of(to)!);
  if (selfContained) {
    const names = [selfContained.folder, ...selfContained.beside].map((each) => relativeName(project.folder, each));
    project.notices.notes.push(
      `The output of ${selfContained.name} is self-contained, so only ${someOf(names)} is packed. bootpack.include adds more.`,
    );
  }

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
    appFiles,
    packages: withFiles,
    lookups: lookupsOf.get(installation.project)!,
    links: layout.links.targets,
  };
}
