// Which files of the project, and of its packages, go into the archive.
import fs from 'node:fs';
import path from 'node:path';
import { isFile, textIn } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import type { Rule } from '../../launcher/format/absences.ts';
import { COMMONJS_MARKER, RECORDS_FOLDER } from '../../launcher/format/layout.ts';
import { isEarlierOutput, isLeftByBootPack } from '../common/earlier-outputs.ts';
import { Globs, tidyGlob } from '../common/globs.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import { joinNames, relativeName, upwardsFrom } from '../common/paths.ts';
import { DRAFT_NAME } from '../common/replace-file.ts';
import type { InstalledPackage } from '../packages/installation.ts';
import type { Project } from '../project/project.ts';
import { journalSuffixOf } from './databases.ts';
import { isExecutable } from './executable.ts';
import { GitIgnore } from './git-ignore.ts';
import { entriesOf, type ListedFiles, readListedFiles } from './listed-files.ts';
import { hasSecretName, isInToolsFolder, type Secrecy, secrecyOf } from './secrets.ts';
import type { WalkRules } from './walk.ts';

/** What version control and the desktop keep for themselves. */
const METADATA = /(^|\/)\.(git|hg|svn|jj|DS_Store)$/;
const CACHES =
  /(^|\/)(\.(cache|yarn|npm|pnpm-store|turbo|nx|parcel-cache|nyc_output|eslintcache)|\.next\/(cache|dev)|__pycache__)$/;
/** What node-gyp leaves behind names folders of the build machine, and nothing reads it at run time. */
const GYP_LEFTOVERS = /^build\/(.*\/)?(Makefile|config\.gypi|(\.deps|node_gyp_bins)(\/.*)?|[^/]+\.(mk|Makefile|o|a))$/;
const ALWAYS_PUBLISHED = /^(package\.json|(readme|licen[cs]e|copying)(\.[^/]*)?)$/i;
const MIGHT_BE_OUTPUT = /\.(zip|cjs|tar|jar)$/;

function gypLeftoversIn(folder: string): (name: string) => boolean {
  const isGypProject = fs.existsSync(path.join(folder, 'build', 'config.gypi'));
  return (name) => isGypProject && GYP_LEFTOVERS.test(name);
}

async function listedFilesOf({ json, folder, launch, buildOutput }: Project): Promise<ListedFiles | undefined> {
  const { selfContained, needed } = buildOutput;
  // A script that reads a secret does not thereby ask for it to be packed.
  const isSecret = (file: string): boolean => isFile(file) && secrecyOf(file, fs.statSync(file).size) !== undefined;
  const named = launch.named.filter((file) => !isSecret(file));
  if (!selfContained) return readListedFiles(folder, json, [...launch.essentials, ...named, ...needed]);
  const files = [selfContained.folder, ...selfContained.beside, ...named];
  return new Globs(files.map((file) => relativeName(folder, file)));
}

/** The top folders of a package's entry points. In a workspace those can be built files that `files` does not list. */
function entryFoldersOf({ folder, json }: InstalledPackage): string[] {
  const targets = [...JSON.stringify([json.exports, json.imports]).matchAll(/"(\.\/[^"*]+)[^"]*"(?!:)/g)];
  return [...entriesOf(folder, json), ...targets.map(([, target]) => path.resolve(folder, target))]
    .filter((file) => file !== folder && isWithin(file, folder))
    .map((file) => path.join(folder, relativeName(folder, file).split('/')[0]));
}

/** Code that people write: the project, or a linked package. Names count from its folder. */
interface Sources {
  folder: string;
  listed: ListedFiles | undefined;
  wants(own: string, isFolder: boolean): boolean;
  isExcluded(own: string): boolean;
  /** Whether a folder named node_modules is walked like any other. */
  entersModules(own: string, source: string): boolean;
}

export class FileRules {
  readonly include: Globs;
  /** Files that were taken although they may hold a secret, by real path. */
  readonly doubtful = new Map<string, Secrecy>();
  /** What a list or a glob has left out, by real path. */
  readonly absent = new Map<string, Rule>();
  /** What is packed only because the code names it. */
  readonly added = new Set<string>();
  readonly #reached = { paths: new Set<string>(), above: new Set<string>() };
  readonly #exclude: Globs;
  /** Globs for tests or notes are meant for the project: only those that say "node_modules" reach into packages. */
  readonly #excludeInPackages: Globs;
  /** A linked package may lie outside the project. These reach it there, as they reach a workspace inside. */
  readonly #excludeAtAnyDepth: Globs;
  readonly #excludeInNamedPackages: Globs;
  #listed: ListedFiles | undefined;
  readonly #project: Project;
  readonly #neverPacked: string[];

  /** `neverPacked`: the output, the signing key and the cache, as real paths. */
  constructor(project: Project, neverPacked: string[]) {
    const { include, exclude = [] } = project.settings;
    const excludeLike = (form: RegExp): Globs => new Globs(exclude.filter((glob) => form.test(tidyGlob(glob))));
    this.include = new Globs(include);
    this.#exclude = new Globs(exclude);
    this.#excludeInPackages = excludeLike(/node_modules\/./);
    this.#excludeAtAnyDepth = excludeLike(/^!?\*\*\/(?!.*node_modules).*[^*/]/);
    this.#excludeInNamedPackages = excludeLike(/node_modules\/.*[^*/]/);
    this.#project = project;
    this.#neverPacked = neverPacked;
  }

  /** Has later walks take these, whatever `files` says. Tells whether an earlier one has missed any. */
  reach(paths: string[]): boolean {
    for (const file of paths) {
      this.#reached.paths.add(file);
      for (const above of upwardsFrom(file)) this.#reached.above.add(above);
    }
    const missed = [...this.absent].filter(([file, rule]) => rule === 'files' && this.#isReached(file));
    for (const [file] of missed) this.absent.delete(file);
    return missed.length > 0;
  }

  #isReached(source: string): boolean {
    const { paths, above } = this.#reached;
    return above.has(source) || (paths.size > 0 && [...upwardsFrom(source)].some((each) => paths.has(each)));
  }

  #leaveOut(source: string, rule: Rule): false {
    // A second build has to give the same bytes.
    const isOurs = isLeftByBootPack(source, this.#neverPacked, this.#project.json.name);
    if (!isOurs && !METADATA.test(path.basename(source))) this.absent.set(source, rule);
    return false;
  }

  /** Where `include` and `exclude` both match, the more specific glob wins. */
  #isExcluded(specificity: number, ...names: string[]): boolean {
    return specificity >= 0 && specificity >= this.include.specificity(...names);
  }

  /** Version control and caches go in only where they are named. */
  #isResidue(name: string, shown: string): boolean {
    if (CACHES.test(name)) this.#project.notices.leaveOut(shown, 'cache');
    return CACHES.test(name) || METADATA.test(name);
  }

  #isUsedAtStart(source: string): boolean {
    const { essentials, named } = this.#project.launch;
    return [...essentials, ...named].some((file) => isWithin(file, source));
  }

  /** `name` counts from the project, and `own` from its package. `isInList`: `files` names it. */
  #isHeldBack(name: string, own: string, source: string, stats: fs.Stats | undefined, isInList: boolean): boolean {
    const { notices, json, launch } = this.#project;
    const isOutputMarker = /(^|\/)bootpack\/package\.json$/.test(name) && textIn(source) === COMMONJS_MARKER;
    if (this.#neverPacked.includes(source) || DRAFT_NAME.test(path.basename(source)) || isOutputMarker) return true;
    // A catch-all does not count as naming a file.
    const isIncluded = this.include.specificity(name) > 0;
    if (!isIncluded && !isInList && this.#isResidue(name, name)) return true;
    if (!stats || (isIncluded && this.include.spellsOut(name))) return false;
    // A copied link has two names, and either can give a secret away.
    const isToolsFile = isInToolsFolder(own) && !launch.essentials.includes(source);
    const secrecy = isToolsFile || hasSecretName(name) ? 'secret' : secrecyOf(source, stats.size);
    // npm does not publish an .npmrc even where it is listed.
    const isSecret = secrecy === 'secret' && !isIncluded && (!isInList || path.posix.basename(name) === '.npmrc');
    const mightBeOutput = !isIncluded && (MIGHT_BE_OUTPUT.test(name) || isExecutable(source, stats));
    const isOutput = mightBeOutput && isEarlierOutput(source, json.name);
    if (isSecret || isOutput) notices.leaveOut(name, isSecret ? 'secret' : 'earlier output');
    else if (secrecy) this.doubtful.set(source, secrecy);
    return isSecret || isOutput;
  }

  /** An archive that ran in the project leaves records there, or makes a home of the folder that it was written to. */
  #isLeftByRun(name: string, folder: string): boolean {
    const holdsRecords = (records: string): boolean => fs.existsSync(path.join(records, '.gitignore'));
    if (path.basename(folder) === RECORDS_FOLDER) return holdsRecords(folder);
    const isHome =
      holdsRecords(path.join(folder, RECORDS_FOLDER)) &&
      fs.readdirSync(folder).some((each) => isEarlierOutput(path.join(folder, each), this.#project.json.name));
    if (
      !isHome ||
      this.include.spellsOut(name) ||
      this.#project.launch.essentials.some((file) => isWithin(file, folder))
    ) {
      return false;
    }
    this.#project.notices.leaveOut(`${name}/`, 'earlier output');
    return true;
  }

  /** A journal that was packed alone would be played into whichever database has that name where the app runs. */
  #followsDatabase(
    name: string,
    source: string,
    isTaken: boolean,
    takesDatabase: (suffix: string) => boolean,
  ): boolean {
    const suffix = journalSuffixOf(source);
    if (!suffix || isTaken === takesDatabase(suffix)) return isTaken;
    const { notices } = this.#project;
    if (isTaken) notices.notes.push(`${name} is left out, as its database is.`);
    else if (suffix !== '-shm' && fs.statSync(source, { throwIfNoEntry: false })?.size) {
      const remedy = 'Close the database before the build, or name the journal in bootpack.include.';
      notices.warn('BOOTPACK_JOURNAL_LEFT_OUT', `${name} is left out, so its packed database may lack rows`, remedy);
    }
    return false;
  }

  #forSources({ folder, listed, wants, isExcluded, entersModules }: Sources): WalkRules {
    const isLeftover = gypLeftoversIn(folder);
    const prefix = relativeName(this.#project.folder, folder);
    // A linked package can hold the project, as a library holds its examples.
    const skipped = prefix ? [...this.#neverPacked, this.#project.folder] : this.#neverPacked;
    const isListed = (own: string, source: string, isFolder: boolean): boolean => {
      if (wants(own, isFolder)) return true;
      if (this.#isReached(source)) return (isFolder || this.added.add(source), true);
      if (isExcluded(own)) return this.#leaveOut(source, 'exclude');
      if (this.#project.buildOutput.selfContained && !hasSecretName(own)) return this.#leaveOut(source, 'output');
      if (isFolder || !hasSecretName(own)) return this.#leaveOut(source, CACHES.test(own) ? 'cache' : 'files');
      this.#project.notices.leaveOut(joinNames(prefix, own), 'secret');
      return false;
    };
    const takes: WalkRules['takes'] = (own, source, stats) => {
      const name = joinNames(prefix, own);
      if (path.posix.basename(own) === 'node_modules' || isLeftover(own)) return false;
      if (own !== 'package.json' && isExcluded(own)) return this.#leaveOut(source, 'exclude');
      const isWanted = ALWAYS_PUBLISHED.test(own) || this.include.matches(name) || isListed(own, source, false);
      const isInList = listed !== undefined && (isInToolsFolder(own) ? listed.matches(own) : listed.spellsOut(own));
      return isWanted && !this.#isHeldBack(name, own, source, stats, isInList);
    };
    return {
      copiesLinksOutOf: folder,
      entersFolder: (own, source) => {
        const name = joinNames(prefix, own);
        const mayHoldIncluded = this.include.reachesInto(name);
        if (skipped.includes(source)) return false;
        if (isExcluded(own) && !mayHoldIncluded && !this.#exclude.hasNegation) return this.#leaveOut(source, 'exclude');
        if (this.#isLeftByRun(name, source)) return false;
        if (path.posix.basename(own) === 'node_modules') return entersModules(own, source);
        if (!mayHoldIncluded && !isListed(own, source, true)) return false;
        if (this.include.spellsOut(name) || listed?.spellsOut(own)) return true;
        if (!isInToolsFolder(own) || isInToolsFolder(path.posix.dirname(own))) {
          return !this.#isResidue(name, `${name}/`);
        }
        if (this.#isUsedAtStart(source)) return true;
        this.#project.notices.leaveOut(`${name}/`, 'secret');
        return false;
      },
      takes: (own, source, stats) =>
        this.#followsDatabase(joinNames(prefix, own), source, takes(own, source, stats), (suffix) => {
          const database = source.slice(0, -suffix.length);
          const found = fs.statSync(database, { throwIfNoEntry: false });
          return found !== undefined && takes(own.slice(0, -suffix.length), database, found);
        }),
    };
  }

  /** The packages in a node_modules are not the project's files, so such a folder is only reported. */
  async forProject(onNodeModules: (source: string) => void): Promise<WalkRules> {
    const listed = (this.#listed = this.#project.isPublished ? undefined : await listedFilesOf(this.#project));
    return this.#forSources({
      folder: this.#project.folder,
      listed,
      wants: (name, isFolder) => !listed || (isFolder ? listed.reachesInto(name) : listed.matches(name)),
      isExcluded: (name) => this.#isExcluded(this.#exclude.specificity(name), name),
      entersModules: (name, source) => {
        if (!listed || listed.matches(name) || this.include.matches(name)) onNodeModules(source);
        return false;
      },
    });
  }

  /** Linked code often runs from files that it would not publish. What git ignores as well is its owner's private matter. */
  async forLinkedPackage(linked: InstalledPackage): Promise<WalkRules> {
    const { folder, json, installedName } = linked;
    const prefix = relativeName(this.#project.folder, folder);
    const listed = Array.isArray(json.files) ? await readListedFiles(folder, json, entryFoldersOf(linked)) : undefined;
    const git = listed && new GitIgnore(folder);
    const wants = (own: string, isFolder: boolean): boolean => {
      if (!listed || (isFolder ? listed.reachesInto(own) : listed.matches(own))) return true;
      return !git!.topmostIgnored(path.join(folder, own), isFolder);
    };
    return this.#forSources({
      folder,
      listed,
      wants,
      isExcluded: (own) => {
        const [name, alias] = [joinNames(prefix, own), `node_modules/${installedName}/${own}`];
        const specificity = Math.max(
          this.#exclude.specificity(name),
          this.#excludeAtAnyDepth.specificity(own),
          this.#excludeInNamedPackages.specificity(alias),
        );
        return this.#isExcluded(specificity, name, alias);
      },
      // A bundler that keeps modules apart writes a node_modules into its output. An example's own is an installation.
      entersModules: (own, source) =>
        own !== 'node_modules' &&
        (listed?.matches(own) || (!readPackageJsonIn(path.dirname(source))?.name && wants(own, true))),
    });
  }

  /** An installed package goes in whole. Its own node_modules holds other packages. */
  forInstalledPackage(folder: string, installedName: string): WalkRules {
    const isLeftover = gypLeftoversIn(folder);
    const place = relativeName(this.#project.folder, folder);
    // A store and a monorepo's root stand for the project's node_modules. One further down in the project does not.
    const alias = /^(node_modules|\.\.)\//.test(place) ? `node_modules/${installedName}` : place;
    const isWanted = (name: string, source: string): boolean =>
      name !== 'node_modules' && name !== '.git' && !isLeftover(name) && !this.#neverPacked.includes(source);
    const isExcluded = (...names: string[]): boolean =>
      this.#isExcluded(this.#excludeInPackages.specificity(...names), ...names);
    return {
      entersFolder: isWanted,
      takes: (name, source) =>
        isWanted(name, source) &&
        (this.#excludeInPackages.isEmpty ||
          !isExcluded(`${place}/${name}`, `${alias}/${name}`) ||
          this.#leaveOut(source, 'exclude')),
    };
  }

  /** For a cache in the project's node_modules. Undefined unless `include` or `files` names it. */
  forResidue(folder: string): WalkRules | undefined {
    const prefix = relativeName(this.#project.folder, folder);
    if (!this.include.spellsOut(prefix) && !this.#listed?.spellsOut(prefix)) return undefined;
    const isWanted = (name: string): boolean =>
      (this.include.matches(name) || this.#listed?.matches(name) === true) &&
      !this.#isExcluded(this.#exclude.specificity(name), name);
    return {
      entersFolder: (_own, source) => !this.#neverPacked.includes(source),
      takes: (own, source) => !this.#neverPacked.includes(source) && isWanted(`${prefix}/${own}`),
    };
  }
}
