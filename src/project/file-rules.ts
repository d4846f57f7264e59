// Which files of the project, and of its packages, go into the archive.
import fs from 'node:fs';
import path from 'node:path';
import { attempt } from '../../launcher/errors.ts';
import { COMMONJS_MARKER, RECORDS_FOLDER } from '../../launcher/format/layout.ts';
import { DRAFT_NAME } from '../archive/replace-file.ts';
import { isEarlierOutput } from './earlier-outputs.ts';
import { Globs, tidyGlob } from './globs.ts';
import { binsOf } from './package-json.ts';
import { contains, joinNames, relativeName } from './paths.ts';
import type { Project } from './project.ts';
import { hasSecretName, isSecret } from './secrets.ts';
import { listOf, text } from './setting-readers.ts';
import { resolveModule } from './start/start-module.ts';
import type { WalkRules } from './walk.ts';

const VERSION_CONTROL = /(^|\/)\.(git|hg|svn|jj)$/;
const CACHES =
  /(^|\/)(\.(cache|yarn|npm|pnpm-store|turbo|nx|parcel-cache|nyc_output|eslintcache|DS_Store)|\.next\/(cache|dev)|__pycache__)$/;
/** What node-gyp leaves behind names folders of the build machine, and nothing reads it at run time. */
const GYP_LEFTOVERS = /^build\/(.*\/)?(Makefile|config\.gypi|(\.deps|node_gyp_bins)(\/.*)?|[^/]+\.(mk|Makefile|o|a))$/;
const ALWAYS_PUBLISHED = /^(package\.json|(readme|licen[cs]e|copying)(\.[^/]*)?)$/i;
const MIGHT_BE_OUTPUT = /\.(zip|cjs|tar|jar)$/;

function gypLeftoversIn(folder: string): (name: string) => boolean {
  const isGypProject = fs.existsSync(path.join(folder, 'build', 'config.gypi'));
  return (name) => isGypProject && GYP_LEFTOVERS.test(name);
}

/** npm's `files`, with the files that npm always adds. A wildcard without a slash matches at any depth. */
function publishedFiles({ json, folder, launch, buildOutput }: Project): Globs | undefined {
  const { selfContained, needed } = buildOutput;
  const namesOf = (files: string[]): string[] => files.map((file) => relativeName(folder, file));
  if (selfContained) return new Globs(namesOf([selfContained.folder, ...selfContained.beside, ...launch.named]));
  if (json.files == null) return undefined;
  const listed = listOf(text)(json.files, 'files').map((glob) =>
    /^!?\*[^/]*$/.test(glob) ? glob.replace(/^!?/, '$&**/') : glob,
  );
  const entries = [json.main, ...Object.values(binsOf(json))].flatMap((name) => resolveModule(folder, name) ?? []);
  return new Globs([...listed, ...namesOf([...entries, ...launch.essentials, ...launch.named, ...needed])]);
}

export class FileRules {
  readonly include: Globs;
  readonly #exclude: Globs;
  /** Globs for tests or notes are meant for the project: only those that say "node_modules" reach into packages. */
  readonly #excludeInPackages: Globs;
  readonly #project: Project;
  readonly #neverPacked: string[];

  /** `neverPacked`: the output, the signing key and the cache, as real paths. */
  constructor(project: Project, neverPacked: string[]) {
    const { include, exclude = [] } = project.settings;
    this.include = new Globs(include);
    this.#exclude = new Globs(exclude);
    this.#excludeInPackages = new Globs(exclude.filter((glob) => /node_modules\/./.test(tidyGlob(glob))));
    this.#project = project;
    this.#neverPacked = neverPacked;
  }

  /** Where `include` and `exclude` both match, the more specific glob wins. */
  #isExcluded(exclude: Globs, ...names: string[]): boolean {
    const specificity = exclude.specificity(...names);
    return specificity >= 0 && specificity >= this.include.specificity(...names);
  }

  #isHeldBack(name: string, source: string, stats: fs.Stats | undefined): boolean {
    const { notices, json } = this.#project;
    const isOutputMarker =
      /(^|\/)bootpack\/package\.json$/.test(name) && attempt(() => fs.readFileSync(source, 'utf8')) === COMMONJS_MARKER;
    if (this.#neverPacked.includes(source) || DRAFT_NAME.test(path.basename(source)) || isOutputMarker) return true;
    // A catch-all does not count as naming a file.
    if (this.include.specificity(name) > 0) return false;
    if (VERSION_CONTROL.test(name) || CACHES.test(name)) return true;
    if (!stats) return false;
    // A copied link has two names, and either can give a secret away.
    const isSecretFile = isSecret(source, stats.size) || hasSecretName(name);
    const isOutput = (MIGHT_BE_OUTPUT.test(name) || (stats.mode & 0o100) !== 0) && isEarlierOutput(source, json.name);
    if (isSecretFile || isOutput) notices.leaveOut(name, isSecretFile ? 'secret' : 'earlier output');
    return isSecretFile || isOutput;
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
      this.include.reachesInto(name, true) ||
      this.#project.launch.essentials.some((file) => contains(folder, file))
    ) {
      return false;
    }
    this.#project.notices.leaveOut(`${name}/`, 'earlier output');
    return true;
  }

  /** For code that people write: the project, or a linked package at `prefix` from it. */
  #forSources(
    folder: string,
    prefix: string,
    published: Globs | undefined,
    onNodeModules: (source: string) => void,
  ): WalkRules {
    const isLeftover = gypLeftoversIn(folder);
    // A linked package can hold the project, as a library holds its examples.
    const skipped = prefix ? [...this.#neverPacked, this.#project.folder] : this.#neverPacked;
    const isListed = (name: string): boolean =>
      !published || published.matches(name) || ALWAYS_PUBLISHED.test(name) || this.include.matches(name);
    return {
      copiesLinksOutOf: folder,
      entersFolder: (own, source) => {
        const name = joinNames(prefix, own);
        const mayHoldExceptions = this.include.reachesInto(name) || this.#exclude.hasNegation;
        if (skipped.includes(source) || (this.#isExcluded(this.#exclude, name) && !mayHoldExceptions)) return false;
        if (this.#isLeftByRun(name, source)) return false;
        if (path.posix.basename(own) === 'node_modules') {
          if (isListed(name)) onNodeModules(source);
          return false;
        }
        if (VERSION_CONTROL.test(name) || CACHES.test(name)) return this.include.reachesInto(name, true);
        return !published || published.reachesInto(name) || this.include.reachesInto(name);
      },
      takes: (own, source, stats) => {
        const name = joinNames(prefix, own);
        if (path.posix.basename(own) === 'node_modules' || isLeftover(own)) return false;
        const isWanted = own === 'package.json' || (isListed(name) && !this.#isExcluded(this.#exclude, name));
        return isWanted && !this.#isHeldBack(name, source, stats);
      },
    };
  }

  forProject(onNodeModules: (source: string) => void, isPublished: boolean): WalkRules {
    return this.#forSources(
      this.#project.folder,
      '',
      isPublished ? undefined : publishedFiles(this.#project),
      onNodeModules,
    );
  }

  forLinkedPackage(folder: string): WalkRules {
    return this.#forSources(folder, relativeName(this.#project.folder, folder), undefined, () => {});
  }

  /** An installed package goes in whole. Its own node_modules holds other packages. */
  forInstalledPackage(folder: string, installedName: string): WalkRules {
    const isLeftover = gypLeftoversIn(folder);
    const place = relativeName(this.#project.folder, folder);
    const isWanted = (name: string, source: string): boolean =>
      name !== 'node_modules' && name !== '.git' && !isLeftover(name) && !this.#neverPacked.includes(source);
    const isExcluded = (name: string): boolean =>
      !this.#excludeInPackages.isEmpty &&
      this.#isExcluded(this.#excludeInPackages, `${place}/${name}`, `node_modules/${installedName}/${name}`);
    return { entersFolder: isWanted, takes: (name, source) => isWanted(name, source) && !isExcluded(name) };
  }
}
