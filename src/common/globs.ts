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

export const escapeForRegExp = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

interface Rule {
  glob: string;
  isNegated: boolean;
  pattern: RegExp;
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
      const asGlob = [body, `${body}/**`].map((each) => picomatch.makeRe(each, { dot: true, windows: false }).source);
      // A name such as pages/[id].js is meant as it is written.
      const pattern = new RegExp([`^${escapeForRegExp(body)}(?:/|$)`, ...asGlob].join('|'));
      return { glob, isNegated, pattern, specificity: body.replace(/[*/]/g, '').length };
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
      if (!names.some((name) => rule.pattern.test(name))) continue;
      this.#used.add(rule);
      result = rule.isNegated ? -1 : Math.max(result, rule.specificity);
    }
    return result;
  }

  matches(...names: string[]): boolean {
    return this.specificity(...names) >= 0;
  }

  /** A regular expression for `matches`, for the launcher, which has no glob library. */
  get source(): string {
    return this.#rules.reduce(
      (earlier, { isNegated, pattern }) =>
        isNegated ? `^(?!${pattern.source})(?:${earlier})` : `${earlier}|${pattern.source}`,
      '(?!)',
    );
  }

  /** Whether something below a folder could match. */
  reachesInto(folder: string): boolean {
    return this.#rules.some(({ glob, isNegated }) => {
      const { base } = picomatch.scan(glob);
      const isOnTheWay = `${base}/`.startsWith(`${folder}/`) || `${glob}/`.startsWith(`${folder}/`);
      return !isNegated && (isOnTheWay || base === '' || folder.startsWith(`${base}/`));
    });
  }

  /** Whether a glob leads to or through a path and spells its last part out, as no wildcard does. */
  spellsOut(name: string): boolean {
    const parts = name.split('/');
    return this.#rules.some(({ glob, isNegated }) => {
      if (isNegated) return false;
      const own = glob.split('/');
      const leadsThere = (i: number): boolean => picomatch.isMatch(name, own.slice(0, i + 1).join('/'), { dot: true });
      return `${glob}/`.startsWith(`${name}/`) || own.some((part, i) => part === parts.at(-1) && leadsThere(i));
    });
  }

  unused(): string[] {
    return this.#rules.filter((rule) => !rule.isNegated && !this.#used.has(rule)).map(({ glob }) => glob);
  }
}
