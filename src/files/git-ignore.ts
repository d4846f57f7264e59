// Reads .gitignore files as git does. It needs neither git nor a repository, since a container's build has neither.
import fs from 'node:fs';
import path from 'node:path';
import ignore, { type Ignore } from 'ignore';
import { decodeText } from '../../launcher/base/text.ts';
import { relativeName, upwardsFrom } from '../common/paths.ts';

/** The repository that holds a folder. */
export function topAbove(folder: string): string {
  const above = [...upwardsFrom(folder)];
  const holding = (name: string) => (each: string) => fs.existsSync(path.join(each, name));
  return above.find(holding('.git')) ?? above.findLast(holding('package.json')) ?? folder;
}

export class GitIgnore {
  readonly #rules = new Map<string, [folder: string, rules: Ignore][]>();
  readonly #folders = new Map<string, string | undefined>();
  #top: string;

  /** For the files below a folder. */
  constructor(folder: string) {
    this.#top = topAbove(folder);
    // Rules that ignore the whole folder say nothing of what is in it.
    if (this.topmostIgnored(folder, true)) {
      this.#top = folder;
      this.#rules.clear();
      this.#folders.clear();
    }
  }

  /** The rules that hold in a folder, nearest first. */
  #rulesIn(folder: string): [string, Ignore][] {
    let rules = this.#rules.get(folder);
    if (!rules) {
      rules = folder === this.#top ? [] : this.#rulesIn(path.dirname(folder));
      const file = path.join(folder, '.gitignore');
      if (fs.statSync(file, { throwIfNoEntry: false })?.isFile()) {
        const own = ignore({ ignorecase: false, allowRelativePaths: true }).add(decodeText(fs.readFileSync(file)));
        rules = [[folder, own], ...rules];
      }
      this.#rules.set(folder, rules);
    }
    return rules;
  }

  #isIgnored(file: string, isFolder: boolean): boolean {
    for (const [folder, rules] of this.#rulesIn(path.dirname(file))) {
      const { ignored, unignored } = rules.test(relativeName(folder, file) + (isFolder ? '/' : ''));
      if (ignored || unignored) return ignored;
    }
    return false;
  }

  /** The path itself, or the highest folder above it that is ignored. Undefined if git would track it. */
  topmostIgnored(file: string, isFolder = false): string | undefined {
    if (file === this.#top) return undefined;
    const parent = path.dirname(file);
    if (!this.#folders.has(parent)) this.#folders.set(parent, this.topmostIgnored(parent, true));
    return this.#folders.get(parent) ?? (this.#isIgnored(file, isFolder) ? file : undefined);
  }
}
