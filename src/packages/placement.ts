import fs from 'node:fs';
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import { joinNames, relativeName, upwardsFrom } from '../common/paths.ts';
import type { InstalledPackage } from './installation.ts';

/** Where packages from outside the root are put, each with a node_modules of links, as in pnpm's store. */
const STORE = 'node_modules/_bootpack';

/** The project, or the monorepo around it if packages come from there. No higher: names above it are this machine's. */
function findRoot(project: string, packages: InstalledPackage[]): string {
  const ancestors = [...upwardsFrom(project)].slice(1).map((folder) => {
    const json = readPackageJsonIn(folder);
    const isWorkspace =
      json?.workspaces !== undefined ||
      ['pnpm-workspace.yaml', 'lerna.json'].some((name) => fs.existsSync(path.join(folder, name)));
    return { folder, supplies: isWorkspace ? folder : json && path.join(folder, 'node_modules') };
  });
  let root = project;
  for (const { folder } of packages.filter(
    (each) => !isWithin(each.folder, project) && !isWithin(project, each.folder),
  )) {
    const nearest = ancestors.find(({ supplies }) => supplies && isWithin(folder, supplies));
    if (nearest && isWithin(root, nearest.folder)) root = nearest.folder;
  }
  return root;
}

/** Gives each packed folder its path in the tree. Whatever lies under the root keeps its place. */
export class Placement {
  readonly root: string;
  readonly #places = new Map<string, string>();
  readonly #moved = new Set<InstalledPackage>();

  constructor(project: InstalledPackage, packages: InstalledPackage[]) {
    this.root = findRoot(project.folder, packages);
    const taken = new Set<string>();
    for (const each of [project, ...packages]) {
      if (each === project || (isWithin(each.folder, this.root) && !isWithin(project.folder, each.folder))) {
        this.#places.set(each.folder, relativeName(this.root, each.folder));
        continue;
      }
      const stem = `${each.installedName}@${each.json.version ?? '0'}`.replace(/[^\w@.-]/g, '+');
      let slot = stem;
      for (let copy = 2; taken.has(slot); copy++) slot = `${stem}~${copy}`;
      taken.add(slot);
      this.#places.set(each.folder, `${STORE}/${slot}/node_modules/${each.installedName}`);
      this.#moved.add(each);
    }
  }

  get folders(): string[] {
    return [...this.#places.keys()];
  }

  isMoved(installed: InstalledPackage): boolean {
    return this.#moved.has(installed);
  }

  /** The real folder of the package, or of the project, that holds a real path. */
  ownerOf(file: string): string | undefined {
    for (const folder of upwardsFrom(file)) if (this.#places.has(folder)) return folder;
    return undefined;
  }

  /** Undefined for a real path in nothing that is packed. */
  of(file: string): string | undefined {
    const owner = this.ownerOf(file);
    return owner && joinNames(this.#places.get(owner)!, relativeName(owner, file));
  }
}
