// Gives files and links their places in the tree that the archive will hold.
import fs from 'node:fs';
import path from 'node:path';
import { isWindows, isWithin } from '../../launcher/base/paths.ts';
import { followLinks } from '../common/files.ts';
import { escapeForRegExp } from '../common/globs.ts';
import { byText } from '../common/in-order.ts';
import { binsOf } from '../common/package-json.ts';
import { joinNames, relativeName, toPosix, upwardsFrom } from '../common/paths.ts';
import { type PlannedFile, plannedFile, withBytes } from '../files/planned-file.ts';
import type { Found } from '../files/walk.ts';
import type { Selection } from '../packages/dependencies.ts';
import type { Installation, InstalledPackage, Lookup } from '../packages/installation.ts';
import { Placement } from '../packages/placement.ts';
import type { Project } from '../project/project.ts';
import { Links } from './links.ts';

const commandsOf = (packages: Iterable<InstalledPackage>): Set<string> =>
  new Set([...packages].flatMap(({ json }) => Object.keys(binsOf(json))));

export class Layout {
  readonly placement: Placement;
  readonly links: Links;
  /** By the real folder of the package, or of the project. Names count from that folder. */
  readonly #files = new Map<string, PlannedFile[]>();
  /** Files in a monorepo's node_modules that belong to no package. Names count from the root. */
  readonly #strays: PlannedFile[] = [];
  readonly #project: Project;
  readonly #selection: Selection;
  /** The folders that have a packed package somewhere below them. */
  readonly #holders: Set<string>;
  readonly #commands: { packed: Set<string>; dropped: Set<string> };

  constructor(project: Project, installation: Installation, selection: Selection) {
    this.#project = project;
    this.#selection = selection;
    this.placement = new Placement(installation.project, [...selection.packages.keys()].slice(1));
    this.links = new Links(this.placement, project.notices);
    this.#holders = new Set(this.placement.folders.flatMap((folder) => [...upwardsFrom(folder)].slice(1)));
    this.#commands = { packed: commandsOf(selection.packages.keys()), dropped: commandsOf(selection.dropped.keys()) };
  }

  /** Takes what a walk found, but for what lies in another package. */
  addFound({ folder, isLinked, json }: InstalledPackage, { files, links }: Found): void {
    const isOwn = ({ name }: { name: string }): boolean =>
      !this.#holders.has(folder) || this.placement.ownerOf(path.join(folder, name)) === folder;
    this.#files.set(folder, files.filter(isOwn));
    // Elsewhere the package manager has set these bits.
    const bins = isWindows ? Object.values(binsOf(json)).map((bin) => toPosix(path.normalize(bin))) : [];
    for (const file of files) file.executable ||= bins.includes(file.name);
    for (const link of links.filter(isOwn)) {
      this.links.copy(joinNames(this.placement.of(folder)!, link.name), link.source, isLinked);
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
    } else if (!isWithin(at, placement.root)) place = joinNames(own, 'node_modules', name);
    this.links.add(place, to);
    return [place, to];
  }

  /** The links and loose files of a node_modules folder that serve packed packages. */
  addModulesFolder(installation: Installation, modules: string): void {
    const { placement } = this;
    const isOwn = this.#selection.modulesFolders.has(modules);
    const { links = [], files = [], packages: named = [], generated = [] } = installation.scan(modules) ?? {};
    const packages = [...named, ...generated];
    for (const lookup of packages.filter((each) => this.#selection.packages.has(each.package))) {
      this.links.add(relativeName(placement.root, lookup.at), placement.of(lookup.package.folder)!);
    }
    const toPackages = new Set(packages.map(({ at }) => at));
    for (const link of links.filter((each) => !toPackages.has(each))) {
      const real = followLinks(link);
      const owner = real && placement.ownerOf(real);
      // What lies in a node_modules below its nearest packed folder belongs to a package that is left out.
      if (owner && !relativeName(owner, real).startsWith('node_modules/')) {
        this.links.add(relativeName(placement.root, link), placement.of(real)!);
      }
    }
    for (const source of files) {
      const command = path.basename(source).replace(/\.(cmd|ps1|exe|bunx)$/i, '');
      const isShim = path.basename(path.dirname(source)) === '.bin';
      const isWanted = isShim
        ? this.#commands.packed.has(command) || (isOwn && !this.#commands.dropped.has(command))
        : isOwn;
      if (isWanted) this.#addLooseFile(source, isShim);
    }
  }

  #addLooseFile(source: string, isShim: boolean): void {
    const { root } = this.placement;
    const owner = this.placement.ownerOf(source);
    const isStray = !owner || !isWithin(owner, root) || this.placement.of(owner) !== relativeName(root, owner);
    let file = plannedFile(relativeName(isStray ? root : owner, source), source, fs.statSync(source));
    const text = isShim ? fs.readFileSync(source, 'utf8') : '';
    // pnpm writes this machine's folders into its shell scripts. A short one, such as /src, can also be part of a path.
    const atPathStart = new RegExp(`(?<=^|[\\s"'=:])${escapeForRegExp(root)}(?=$|[\\s"':/])`, 'g');
    const portable = text.replace(atPathStart, () => `$basedir/${relativeName(path.dirname(source), root)}`);
    if (portable !== text) file = withBytes(file, Buffer.from(portable));
    (isStray ? this.#strays : this.#files.get(owner)!).push(file);
  }

  filesOf(folder: string): PlannedFile[] {
    // A loose file in a workspace's dist/node_modules is found twice.
    const byName = new Map(this.#files.get(folder)!.map((file) => [file.name, file]));
    return [...byName.values()].sort(byText(({ name }) => name));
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
