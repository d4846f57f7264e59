// What a package manager has put on disk, found the way Node finds it, so that no lockfile needs to be understood.
import fs from 'node:fs';
import path from 'node:path';
import { isFolder } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { listFolder } from '../common/files.ts';
import { describePackage, type PackageJson, readPackageJsonIn } from '../common/package-json.ts';
import { toPosix, upwardsFrom } from '../common/paths.ts';

export interface InstalledPackage {
  /** A real path. */
  folder: string;
  json: PackageJson;
  installedName: string;
  /** A workspace or a linked folder: code that people write, not code that was installed. */
  isLinked: boolean;
}

export interface Lookup {
  /** Where Node finds it, which may be a link. */
  at: string;
  package: InstalledPackage;
}

export interface ModulesFolder {
  packages: Lookup[];
  /** Folders that install scripts generate, such as .prisma. */
  generated: Lookup[];
  links: string[];
  /** Shell scripts in .bin, and modules that are a single file. */
  files: string[];
  /** The node_modules folders inside a store of pnpm, Bun or Yarn. */
  stores: string[];
  /** Folders of caches and of package managers' own records. */
  residue: string[];
}

export const labelOf = ({ json, installedName }: InstalledPackage): string =>
  describePackage(json, installedName || 'the project');

const STORES = ['.pnpm', '.bun', '.store', '.deno'];
/** Caches, and package managers' own records, which hold times and paths of the build machine. */
const RESIDUE =
  /^\.(cache|vite.*|astro|nitro|tmp|temp|ignored.*|old_modules.*|pnpm-.*|modules\.yaml|package-(lock|map)\.json|yarn-.*|bun-.*|setup-cache.*|DS_Store)$/;
/** What an interrupted npm leaves: a package's name and eight random characters. */
const NPM_DRAFT = /(^|\/)\.[^/]+-(?![a-z]+$)\w{8}$/;

export class Installation {
  readonly project: InstalledPackage;
  readonly #packages = new Map<string, InstalledPackage>();
  readonly #folders = new Map<string, ModulesFolder | undefined>();
  readonly #lookups = new Map<string, Lookup | undefined>();

  readonly #ceiling: string | undefined;

  /** With a `ceiling`, only what lies below that folder counts as installed. */
  constructor(folder: string, json: PackageJson, ceiling?: string) {
    this.#ceiling = ceiling;
    this.project = { folder, json, installedName: json.name ?? '', isLinked: true };
    this.#packages.set(folder, this.project);
  }

  packageAt(folder: string, installedName: string): InstalledPackage {
    let found = this.#packages.get(folder);
    if (!found) {
      const below = isWithin(folder, this.project.folder) ? folder.slice(this.project.folder.length) : folder;
      const isLinked = !toPosix(below).includes('/node_modules/');
      // A link can be an alias, so a folder in node_modules goes by the name that it has there.
      const ownName = /.*\/node_modules\/((?:@[^/]+\/)?[^/]+)$/.exec(toPosix(folder))?.[1];
      found = { folder, json: readPackageJsonIn(folder) ?? {}, installedName: ownName ?? installedName, isLinked };
      this.#packages.set(folder, found);
    }
    return found;
  }

  #lookupIn(modules: string, name: string): Lookup | undefined {
    const at = path.join(modules, name);
    if (!this.#lookups.has(at)) {
      this.#lookups.set(
        at,
        isFolder(at) ? { at, package: this.packageAt(fs.realpathSync.native(at), name) } : undefined,
      );
    }
    return this.#lookups.get(at);
  }

  /** The node_modules folders that code in a folder looks in, nearest first. */
  *searchPath(folder: string): Generator<string> {
    for (const above of upwardsFrom(folder)) {
      if (this.#ceiling && !isWithin(above, this.#ceiling)) return;
      if (path.basename(above) !== 'node_modules') yield path.join(above, 'node_modules');
    }
  }

  resolve(from: Pick<InstalledPackage, 'folder'>, name: string): Lookup | undefined {
    if (!/^(@[^/\\]+\/)?[^/\\]+$/.test(name) || name.endsWith('..')) return undefined;
    for (const modules of this.searchPath(from.folder)) {
      const found = this.#lookupIn(modules, name);
      if (found) return found;
    }
    return undefined;
  }

  /** One node_modules folder, without those nested in its packages. Undefined if there is none. */
  scan(modules: string): ModulesFolder | undefined {
    if (!this.#folders.has(modules)) this.#folders.set(modules, isFolder(modules) ? this.#read(modules) : undefined);
    return this.#folders.get(modules);
  }

  #read(modules: string): ModulesFolder {
    const found: ModulesFolder = { packages: [], generated: [], links: [], files: [], stores: [], residue: [] };
    const visit = (name: string, entry: fs.Dirent): void => {
      const at = path.join(modules, name);
      if (RESIDUE.test(name) && entry.isDirectory()) found.residue.push(at);
      if (RESIDUE.test(name) || NPM_DRAFT.test(name)) return;
      if (STORES.includes(name) && entry.isDirectory()) {
        const inStore = listFolder(at).filter((child) => child.isDirectory());
        return void found.stores.push(
          ...inStore.map((child) => path.join(at, child.name === 'node_modules' ? '' : child.name, 'node_modules')),
        );
      }
      if (/^(@[^/]*|\.bin)$/.test(name) && entry.isDirectory()) {
        return listFolder(at).forEach((child) => visit(`${name}/${child.name}`, child));
      }
      if (entry.isSymbolicLink()) found.links.push(at);
      if (entry.isFile()) return void found.files.push(at);
      const lookup = this.#lookupIn(modules, name);
      if (lookup) (name.startsWith('.') ? found.generated : found.packages).push(lookup);
    };
    for (const entry of listFolder(modules)) visit(entry.name, entry);
    return found;
  }
}
