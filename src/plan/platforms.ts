// Adds the optional native packages of other platforms, and refuses addons that cannot serve them.
import fs from 'node:fs';
import path from 'node:path';
import { describeTarget } from '../../launcher/base/binaries.ts';
import { BootPackError, parseJson } from '../../launcher/base/errors.ts';
import { textIn } from '../../launcher/base/fs.ts';
import { Globs } from '../common/globs.ts';
import { byText } from '../common/in-order.ts';
import { describePackage, type PackageJson } from '../common/package-json.ts';
import { joinNames } from '../common/paths.ts';
import type { Scratch } from '../common/scratch.ts';
import { type Contents, originOf } from '../contents/contents.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import type { FileRules } from '../files/file-rules.ts';
import { platformOfFile } from '../files/native-files.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import { walk } from '../files/walk.ts';
import { Installation, type InstalledPackage } from '../packages/installation.ts';
import { binaryServes, isForSomePlatforms, packageServes, type Target } from '../packages/targets.ts';
import type { Project } from '../project/project.ts';

type Dependent = Pick<PlannedPackage, 'path' | 'json' | 'lookups'> &
  Partial<Pick<PlannedPackage, 'installedName' | 'origin'>>;
type Locked = Record<string, PackageJson>;

const lockedPackages = (folder: string): Locked =>
  parseJson(textIn(path.join(folder, 'package-lock.json')) ?? '')?.packages ?? {};

function servesTarget(file: PlannedFile, target: Target): boolean {
  const platform = platformOfFile(file);
  if (!platform || !binaryServes(platform, target)) return false;
  const needs = (marker: string): boolean => fs.readFileSync(file.source!).includes(marker);
  return target.libc === undefined || !needs(target.libc === 'musl' ? 'libc.so.6' : 'libc.musl-');
}

function checkAddons(label: string, files: PlannedFile[], targets: Target[]): void {
  const addons = files.filter(({ name, source }) => name.endsWith('.node') && source);
  const compiledHere = addons.find(({ name }) => /(^|\/)(build\/(Release|Debug)|lib\/binding)\//.test(name));
  const unserved = (compiledHere ? targets : []).find((target) => !addons.some((addon) => servesTarget(addon, target)));
  if (!compiledHere || !unserved) return;
  const platform = platformOfFile(compiledHere);
  throw new BootPackError(
    'BOOTPACK_FOREIGN_ADDON',
    `${label} has the addon ${compiledHere.name}, which was compiled${platform ? ` for ${describeTarget(platform)}` : ''} on installing and cannot serve ${unserved.name}`,
    `Install and build on ${unserved.name}, or use a package that ships prebuilt binaries.`,
  );
}

class Grafting {
  readonly #project: Project;
  readonly #contents: Contents;
  readonly #targets: Target[];
  readonly #scratch: Scratch;
  readonly #rules: FileRules;

  constructor(project: Project, contents: Contents, tools: { targets: Target[]; scratch: Scratch; rules: FileRules }) {
    this.#project = project;
    this.#contents = contents;
    this.#targets = tools.targets;
    this.#scratch = tools.scratch;
    this.#rules = tools.rules;
  }

  #servesAny = (limits: PackageJson): boolean => this.#targets.some((target) => packageServes(limits, target));

  /** The optional dependencies that are not installed, each at the version that goes with what is. */
  async #missingOptionals({ json, lookups, path: place }: Dependent): Promise<Record<string, string>> {
    const { settings } = this.#project;
    const withheld = new Globs([...(settings.provided ?? []), ...(settings.excludeDependencies ?? [])]);
    const { default: satisfies } = await import('semver/functions/satisfies.js');
    const locked = lockedPackages(this.#contents.placement.root);
    const siblings = this.#contents.packages.filter(
      (each) => [...lookups.values()].includes(each.path) && isForSomePlatforms(each.json),
    );
    const isInstalled = (name: string): boolean =>
      [...lookups.keys()].some((at) => at.endsWith(`node_modules/${name}`));
    const missing = Object.entries(json.optionalDependencies ?? {}).filter(
      ([name]) => !isInstalled(name) && !withheld.matches(name),
    );
    return Object.fromEntries(
      missing.map(([name, range]) => {
        const lockedVersions = [joinNames(place, 'node_modules', name), `node_modules/${name}`].map(
          (at) => locked[at]?.version,
        );
        const candidates = [...lockedVersions, ...siblings.map(({ version }) => version)];
        return [name, candidates.find((version) => version && satisfies(version, range)) ?? range];
      }),
    );
  }

  async addFor(dependent: Dependent): Promise<void> {
    const optionalDependencies = await this.#missingOptionals(dependent);
    if (Object.keys(optionalDependencies).length === 0) return;
    const what = `fetch the optional packages of ${describePackage(dependent.json, 'the project')}`;
    // npm passes over an optional package that it cannot fetch in silence. So it is first asked only which
    // platforms each is for, and then for the wanted ones as packages that it must install.
    const survey = this.#scratch.npmProject(this.#project.folder, { optionalDependencies });
    await this.#scratch.npmInstall(
      survey,
      ['--package-lock-only', '--package-lock', '--ignore-scripts', '--force'],
      what,
    );
    const locked = lockedPackages(survey);
    const known = Object.entries(optionalDependencies).filter(([name]) => locked[`node_modules/${name}`]?.version);
    if (known.length === 0) {
      throw new BootPackError(
        'BOOTPACK_NPM_FAILED',
        `npm could not ${what}`,
        'Check that npm reaches its registry, or list them under bootpack.excludeDependencies.',
      );
    }
    const wanted = known.filter(
      ([name]) => isForSomePlatforms(locked[`node_modules/${name}`]) && this.#servesAny(locked[`node_modules/${name}`]),
    );
    if (wanted.length === 0) return;

    const json = { dependencies: Object.fromEntries(wanted) };
    const folder = this.#scratch.npmProject(this.#project.folder, json);
    await this.#scratch.npmInstall(folder, ['--ignore-scripts', '--force'], what);
    const installation = new Installation(folder, json);
    this.#graft(dependent, installation, installation.project, new Map());
  }

  /** Beside the dependent, as a package manager would put it, unless another version is there. */
  #placeFor(dependent: Dependent, { installedName, json }: InstalledPackage): string {
    const nested = joinNames(dependent.path, 'node_modules', installedName);
    if (!dependent.installedName || dependent.origin === 'workspace') return nested;
    const beside = dependent.path.slice(0, -dependent.installedName.length) + installedName;
    const occupant = this.#contents.packages.find((each) => each.path === beside);
    return this.#contents.links.has(beside) || (occupant && occupant.version !== json.version) ? nested : beside;
  }

  #graft(
    dependent: Dependent,
    installation: Installation,
    from: InstalledPackage,
    done: Map<InstalledPackage, string>,
    top = dependent,
  ): void {
    for (const name of Object.keys({ ...from.json.dependencies, ...from.json.optionalDependencies })) {
      const found = installation.resolve(from, name)?.package;
      if (!found || !this.#servesAny(found.json)) continue;
      const place = done.get(found) ?? this.#placeFor(top, found);
      dependent.lookups.set(place, place);
      done.set(found, place);
      if (this.#contents.packages.some((each) => each.path === place)) continue;
      const { json, installedName } = found;
      const { files } = walk(
        found.folder,
        this.#rules.forInstalledPackage(found.folder, installedName),
        this.#project.notices,
      );
      const identity = {
        name: json.name ?? name,
        installedName,
        version: json.version,
        json,
        origin: originOf(found, []),
      };
      const planned = { path: place, ...identity, files, lookups: new Map(), dependsOn: [], companions: [] };
      this.#contents.packages.push(planned);
      this.#graft(planned, installation, found, done, top);
    }
  }
}

export async function addPlatforms(
  project: Project,
  contents: Contents,
  tools: { targets: Target[]; scratch: Scratch; rules: FileRules },
): Promise<void> {
  checkAddons(describePackage(project.json, 'the project'), contents.appFiles, tools.targets);
  const portable = contents.packages.filter(({ json }) => !isForSomePlatforms(json));
  for (const each of portable) checkAddons(describePackage(each.json, each.name), each.files, tools.targets);
  const grafting = new Grafting(project, contents, tools);
  const own = { path: contents.placement.of(project.folder)!, json: project.json, lookups: contents.lookups };
  const inUse = contents.packages.filter(({ json }) => tools.targets.some((target) => packageServes(json, target)));
  for (const dependent of [own, ...inUse]) await grafting.addFor(dependent);
  contents.packages.sort(byText((each) => each.path));
}
