// Resolves the imports of a TypeScript project within the planned tree, as the launcher would at run time.
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { packageNameOf } from '../../launcher/base/package-name.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import { aliasTargets, candidatesFor } from '../../launcher/format/typescript-names.ts';
import type { Contents } from '../contents/contents.ts';
import type { PlannedFile } from '../files/planned-file.ts';

const { dirname, join, relative } = path.posix;
const MAX_LINKS = 40;

export type Tree = Pick<Contents, 'appFiles' | 'packages' | 'links'>;

export interface Resolved {
  /** Its path in the tree. */
  file: string;
  /** A specifier that names that very file, with its extension. */
  exact: string;
}

export class TreeResolver {
  /** By path in the tree. */
  readonly files = new Map<string, PlannedFile>();
  readonly #tree: Tree;
  readonly #descriptor: TypeScriptDescriptor;

  constructor(tree: Tree, descriptor: TypeScriptDescriptor) {
    this.#tree = tree;
    this.#descriptor = descriptor;
    for (const { path: place, files } of [{ path: '', files: tree.appFiles }, ...tree.packages]) {
      for (const file of files) if (!file.isDirectory) this.files.set(join(place, file.name), file);
    }
  }

  /** Undefined where Node is left to it: built-ins, a package's own entry points, and what is not there. */
  resolve(specifier: string, from: string): Resolved | undefined {
    if (isBuiltin(specifier)) return undefined;
    const isRelative = /^\.\.?(\/|$)/.test(specifier);
    const bases = isRelative ? [join(dirname(from), specifier)] : aliasTargets(specifier, this.#descriptor);
    const file = bases.map((base) => this.#probe(join(base))).find(Boolean);
    if (file) return { file, exact: relative(`/${dirname(from)}`, `/${file}`).replace(/^(?!\.\.\/)/, './') };
    return isRelative ? undefined : this.#inPackage(specifier, from);
  }

  #inPackage(specifier: string, from: string): Resolved | undefined {
    const name = packageNameOf(specifier);
    if (!name || name === specifier) return undefined;
    for (let folder = dirname(from); ; folder = dirname(folder)) {
      const place = this.#realPath(join(folder, 'node_modules', name));
      const found = this.#tree.packages.find((each) => each.path === place);
      if (found) {
        const base = place + specifier.slice(name.length);
        const isNodes = found.json.exports !== undefined || this.files.has(`${base}/package.json`);
        const file = isNodes ? undefined : this.#probe(base);
        return file?.startsWith(`${place}/`) ? { file, exact: name + file.slice(place.length) } : undefined;
      }
      if (folder === '.') return undefined;
    }
  }

  #probe(base: string): string | undefined {
    return candidatesFor(base, '/')
      .map((candidate) => this.#realPath(candidate))
      .find((candidate) => this.files.has(candidate));
  }

  #realPath(name: string): string {
    let [real, links] = ['.', 0];
    for (const pending = name.split('/'); pending.length > 0;) {
      const next = join(real, pending.shift()!);
      const target = this.#tree.links.get(next);
      if (target === undefined || ++links > MAX_LINKS) real = next;
      else pending.unshift(...target.split('/'));
    }
    return real;
  }
}
