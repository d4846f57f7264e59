// Spring's placeholders: ${NAME}, and ${NAME:default}, whose default may hold others. `$${` stands for a plain `${`.
import { BootPackError } from '../base/errors.ts';
import { splitWords } from '../base/text.ts';

/** The start and the end of the first placeholder from `from` on. Braces nest. */
function findPlaceholder(text: string, from: number): [number, number] | undefined {
  for (let start = text.indexOf('${', from); start >= 0; start = text.indexOf('${', start + 2)) {
    let depth = 0;
    for (let at = start + 1; at < text.length; at++) {
      depth += Number(text[at] === '{') - Number(text[at] === '}');
      if (depth === 0) return [start, at + 1];
    }
  }
  return undefined;
}

/** `onPlaceholder` gives the text for each outermost one. */
function replacePlaceholders(text: string, onPlaceholder: (whole: string) => string): string {
  let [result, done] = ['', 0];
  for (let found; (found = findPlaceholder(text, done)); done = found[1]) {
    const [start, end] = found;
    const isEscaped = start > done && text[start - 1] === '$';
    result +=
      text.slice(done, start) + (isEscaped ? text.slice(start + 1, end) : onPlaceholder(text.slice(start, end)));
  }
  return result + text.slice(done);
}

export class Placeholders {
  readonly #properties: Map<string, string>;

  /** Names are looked up in the environment, and then among these. */
  constructor(properties = new Map<string, string>()) {
    this.#properties = properties;
  }

  fill(text: string, where: string, trail: string[] = []): string {
    return replacePlaceholders(text, (whole) => this.#valueOf(whole, where, trail));
  }

  /** Splits as a shell would. What a placeholder gives stays within its word. */
  fillWords(text: string, where: string): string[] {
    const values: string[] = [];
    const marked = replacePlaceholders(text, (whole) => `\0${values.push(this.#valueOf(whole, where, [])) - 1}\0`);
    return splitWords(marked).map((word) => word.replace(/\0(\d+)\0/g, (_mark, i) => values[i]));
  }

  #valueOf(whole: string, where: string, trail: string[]): string {
    // The "-" of the shell's ${NAME:-default} is no part of the default.
    const [, written, fallback] = /^((?:\$\{[^}]*\}|[\w.[\]-])+)(?::-?(.*))?$/s.exec(whole.slice(2, -1)) ?? [];
    if (written === undefined) return whole;
    const name = this.fill(written, where, trail);
    const fromEnvironment =
      process.env[name] ?? (/\W/.test(name) ? process.env[name.replace(/\W/g, '_').toUpperCase()] : undefined);
    if (typeof fromEnvironment === 'string') return fromEnvironment;
    if (trail.includes(name)) {
      const message = `${where} uses placeholders that lead in a circle: ${[...trail, name].join(' -> ')}`;
      throw new BootPackError('BOOTPACK_BAD_CONFIG', message, 'Give one of them a value.');
    }
    const value = this.#properties.get(name);
    if (value !== undefined) return this.fill(value, where, [...trail, name]);
    if (fallback !== undefined) return this.fill(fallback, where, trail);
    // Apps have templates of their own, such as ${user.name}, in their arguments.
    if (/\W/.test(name)) return whole;
    const remedy = `Set ${name}, or give a default as \${${name}:value}.`;
    throw new BootPackError('BOOTPACK_UNSET_PLACEHOLDER', `${where} uses ${whole}, but ${name} is not set`, remedy);
  }
}
