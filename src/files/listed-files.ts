// What the `files` of a package.json selects.
import path from 'node:path';
import type { Walker } from 'npm-packlist';
import { Globs } from '../common/globs.ts';
import { binsOf, isRecord, type PackageJson } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import { listOf, text } from '../settings/setting-readers.ts';
import { resolveModule } from '../start/start-module.ts';

/** Names count from the package's folder. */
export interface ListedFiles {
  matches(name: string): boolean;
  reachesInto(folder: string): boolean;
  /** The list has this very path, or one below it. */
  spellsOut(name: string): boolean;
}

/** Asks npm's rules about one name at a time. npm's own walk would pass over links and empty folders. */
class NpmRules {
  readonly #walkers = new Map<string, Walker | undefined>();
  readonly #Walker: typeof Walker;

  constructor(walker: typeof Walker, tree: Walker['tree']) {
    this.#Walker = walker;
    const top = new walker(tree, { isPackage: true });
    top.processPackage(() => {});
    this.#walkers.set('.', top);
  }

  #walkerOf(folder: string): Walker | undefined {
    if (!this.#walkers.has(folder)) {
      const [parent, entry] = [this.#walkerOf(path.posix.dirname(folder)), path.posix.basename(folder)];
      const isEntered = parent?.filterEntry(entry, true);
      const exact = parent !== undefined && (parent.filterEntry(entry) || parent.filterEntry(`${entry}/`));
      this.#walkers.set(
        folder,
        parent && isEntered ? new this.#Walker(parent.tree, parent.walkerOpt(entry, { exact })) : undefined,
      );
    }
    return this.#walkers.get(folder);
  }

  matches(name: string): boolean {
    return this.#walkerOf(path.posix.dirname(name))?.filterEntry(path.posix.basename(name)) ?? false;
  }

  reachesInto(folder: string): boolean {
    return this.#walkerOf(folder) !== undefined;
  }
}

/** The files that package.json points to, which npm publishes whatever the list says. */
export function entriesOf(folder: string, json: PackageJson): string[] {
  const modules = [json.main, ...Object.values(binsOf(json))].flatMap((name) => resolveModule(folder, name) ?? []);
  const binFolder = !json.bin && isRecord(json.directories) ? json.directories.bin : undefined;
  return typeof binFolder === 'string' ? [...modules, path.resolve(folder, binFolder)] : modules;
}

/** `always` are real paths that count as listed. Undefined if there is no list. */
export async function readListedFiles(
  folder: string,
  json: PackageJson,
  always: string[],
): Promise<ListedFiles | undefined> {
  if (json.files == null) return undefined;
  const files = listOf(text)(json.files, 'files');
  const { Walker } = await import('npm-packlist');
  const browser = typeof json.browser === 'string' ? path.posix.normalize(json.browser) : undefined;
  const [npm, npmWithoutNegations] = [files, files.filter((glob) => !glob.startsWith('!'))].map(
    (list) => new NpmRules(Walker, { path: folder, package: { files: list, browser } }),
  );
  const needed = new Globs([...entriesOf(folder, json), ...always].map((file) => relativeName(folder, file)));
  // An app may need what is listed and that npm still would not publish, such as a lockfile, or "lib\\data".
  const plain = new Globs(files.map((glob) => (/^!?\*[^/]*$/.test(glob) ? glob.replace(/^!?/, '$&**/') : glob)));
  return {
    matches: (name) =>
      npm.matches(name) || needed.matches(name) || (plain.matches(name) && !npmWithoutNegations.matches(name)),
    reachesInto: (name) => npm.reachesInto(name) || needed.reachesInto(name) || plain.reachesInto(name),
    spellsOut: (name) => plain.spellsOut(name),
  };
}
