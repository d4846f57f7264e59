import picomatch from 'picomatch';

/** A glob as people type it, in the one form that is matched. A backslash is a separator, never an escape. */
export function tidyGlob(glob: string): string {
  const [, negation, body] = /^(!(?!\()|)(.*)$/s.exec(glob.trim().replaceAll('\\', '/'))!;
  const tidied = body
    .replace(/\/{2,}/g, '/')
    .replace(/^(\.?\/)+/, '')
    .replace(/\/$/, '');
  return negation + (tidied === '' || tidied === '.' ? '**' : tidied);
}

interface Rule {
  glob: string;
  isNegated: boolean;
  test(name: string): boolean;
  /** How much of the glob is plain text. */
  specificity: number;
}

/** Globs that match a name, or a folder above it. A later one overrides an earlier, and "!" negates. */
export class Globs {
  readonly #rules: Rule[];
  readonly #used = new Set<Rule>();

  constructor(globs: string[] = []) {
    this.#rules = globs.map(tidyGlob).map((glob) => {
      const isNegated = /^!(?!\()/.test(glob);
      const body = isNegated ? glob.slice(1) : glob;
      const matches = picomatch([body, `${body}/**`], { dot: true });
      // A name such as pages/[id].js is meant as it is written.
      const test = (name: string): boolean => name === body || name.startsWith(`${body}/`) || matches(name);
      return { glob, isNegated, test, specificity: body.replace(/[*/]/g, '').length };
    });
  }

  get isEmpty(): boolean {
    return this.#rules.length === 0;
  }

  get hasNegation(): boolean {
    return this.#rules.some(({ isNegated }) => isNegated);
  }

  /** Of the glob that matches one of the names; -1 if none does. Zero means a catch-all. */
  specificity(...names: string[]): number {
    let result = -1;
    for (const rule of this.#rules) {
      if (!names.some(rule.test)) continue;
      this.#used.add(rule);
      result = rule.isNegated ? -1 : Math.max(result, rule.specificity);
    }
    return result;
  }

  matches(...names: string[]): boolean {
    return this.specificity(...names) >= 0;
  }

  /** Whether something below a folder could match. With `byName`, only through a glob that spells the folder out. */
  reachesInto(folder: string, byName = false): boolean {
    return this.#rules.some(({ glob, isNegated }) => {
      if (isNegated) return false;
      const { base } = picomatch.scan(glob);
      return (
        `${base}/`.startsWith(`${folder}/`) ||
        `${glob}/`.startsWith(`${folder}/`) ||
        (!byName && (base === '' || folder.startsWith(`${base}/`)))
      );
    });
  }

  unused(): string[] {
    return this.#rules.filter((rule) => !rule.isNegated && !this.#used.has(rule)).map(({ glob }) => glob);
  }
}
