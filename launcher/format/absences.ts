// What a build has left out, and by which rule. The record holds names, and no content.
import path from 'node:path';
import { parseJson } from '../base/errors.ts';
import { damaged } from '../zip/block.ts';
import type { Archive } from './archive.ts';
import { ABSENCES } from './layout.ts';

const INCLUDE = 'name it in bootpack.include';

/** Each completes "…, as". */
const RULES = {
  files: `"files" in package.json does not list it; ${INCLUDE}`,
  output: `it is no part of the self-contained build output; ${INCLUDE}`,
  exclude: 'bootpack.exclude matches it; change that setting',
  secret: `it is a secret; put it beside the archive, or ${INCLUDE}`,
  cache: `it is a cache; ${INCLUDE}`,
  devDependencies: `only devDependencies need it; move it to "dependencies", or ${INCLUDE}`,
  excludeDependencies: 'bootpack.excludeDependencies covers it; change that setting',
  provided: 'bootpack.provided leaves it to this machine; install it beside the archive',
};

export type Rule = keyof typeof RULES;

/** By rule: paths in the tree, and for a package `node_modules/NAME`, wherever it was installed. */
export type AbsenceRecord = Partial<Record<Rule, string[]>>;

export interface Absence {
  rule: Rule;
  /** As the record has it. */
  name: string;
}

export class Absences {
  readonly #rules = new Map<string, Rule>();
  /** By folder: something that was left out below it. */
  readonly #below = new Map<string, string>();
  readonly #project: string;

  constructor(archive: Archive) {
    this.#project = archive.manifest.project ?? '';
    const text = archive.manifest.hasAbsences ? archive.read(ABSENCES).toString() : '{}';
    const record: AbsenceRecord | undefined = parseJson(text);
    for (const rule of Object.keys(RULES) as Rule[]) {
      const names = record?.[rule] ?? [];
      if (!record || !Array.isArray(names) || names.some((name) => typeof name !== 'string')) {
        throw damaged({ label: archive.file }, `${ABSENCES} is invalid`);
      }
      for (const name of names) {
        this.#rules.set(name, rule);
        if (name.startsWith('node_modules/')) continue;
        for (let end = name.length; (end = name.lastIndexOf('/', end - 1)) > 0;) {
          this.#below.set(name.slice(0, end), name);
        }
      }
    }
  }

  /** For a path that the tree lacks: that or a folder above it was left out, or all that it held. */
  of(wanted: string): Absence | undefined {
    const modulesAt = wanted.lastIndexOf('/node_modules/');
    for (const full of modulesAt < 0 ? [wanted] : [wanted, wanted.slice(modulesAt + 1)]) {
      for (let end = full.length; end > 0; end = full.lastIndexOf('/', end - 1)) {
        const rule = this.#rules.get(full.slice(0, end));
        if (rule) return { rule, name: full.slice(0, end) };
      }
    }
    const name = this.#below.get(wanted);
    return name === undefined ? undefined : { rule: this.#rules.get(name)!, name };
  }

  namesUnder(rule: Rule): string[] {
    return [...this.#rules].flatMap(([name, own]) => (own === rule ? name : []));
  }

  /** As a setting would name it. */
  nameOf({ name }: Pick<Absence, 'name'>): string {
    return name.startsWith('node_modules/') ? name : path.posix.relative(`/${this.#project}`, `/${name}`);
  }

  explain(absence: Absence): string {
    return `boot-pack left ${this.nameOf(absence)} out of the archive, as ${RULES[absence.rule]}`;
  }
}
