// Finds what stops a module from loading. Lambda starts Node without require() of ES modules,
// and without guessing a file's type from its syntax.
import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { build, type OnResolveArgs, type PluginBuild } from 'esbuild';
import { isFile } from '../../../launcher/base/fs.ts';
import { decodeText } from '../../../launcher/base/text.ts';
import { SURELY } from '../../code/guards.ts';
import { IS_SCRIPT, isInstalledFile, rethrowIfDead, withoutTypes } from '../../code/imported-files.ts';
import { type Mention, mentionsIn, parsed } from '../../code/mentions.ts';
import { byText } from '../../common/in-order.ts';
import { relativeName } from '../../common/paths.ts';
import { isEsModule as isCompiledAsModule } from '../../typescript/compile.ts';

export interface Obstacle {
  problem: string;
  remedy: string;
}

interface Edge extends Pick<OnResolveArgs, 'kind'> {
  specifier: string;
  /** Empty where it leads to nothing. */
  file: string;
  hasType: boolean;
  /** The package offers it to `import` alone. */
  isImportOnly: boolean;
}

const isEsModule = (file: string): boolean =>
  file.endsWith('.mjs') || (/\.(js|[cm]?ts|[jt]sx)$/.test(file) && isCompiledAsModule(file));

/** It is only compiled, not run. */
function hasModuleSyntax(code: string): boolean {
  try {
    if (/\b(import|export)\b/.test(code)) compileFunction(code);
    return false;
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    return /import statement|token 'export'|import\.meta/.test(error.message);
  }
}

export interface Zip {
  folder: string;
  tsconfig: string | undefined;
  /** The real paths of what it holds. */
  sources: Set<string>;
  /** The build has then made the imports exact. */
  isCompiled: boolean;
  /** Whether Lambda, or a layer, answers a specifier. */
  isSupplied(specifier: string): boolean;
}

/** The modules that some entries load, packages included, each with its code as the zip will have it. */
export class ModuleGraph {
  readonly #zip: Zip;
  readonly #code = new Map<string, string>();
  readonly #mentions = new Map<string, Mention[]>();
  readonly #edges = new Map<string, Edge[]>();

  constructor(zip: Zip) {
    this.#zip = zip;
  }

  async follow(entries: string[]): Promise<void> {
    await build({
      entryPoints: entries.map((file, i) => ({ in: file, out: String(i) })),
      absWorkingDir: this.#zip.folder,
      tsconfig: this.#zip.tsconfig,
      ...{ bundle: true, write: false, outdir: 'unused', format: 'esm', logLevel: 'silent' },
      ...{ platform: 'node', conditions: [], mainFields: ['main'] },
      plugins: [{ name: 'note-edges', setup: (bundler) => this.#setUp(bundler) }],
      // The edges are all that is asked of it.
    }).catch(rethrowIfDead);
  }

  #setUp(bundler: PluginBuild): void {
    bundler.onResolve(
      { filter: /./ },
      async ({ path: specifier, importer, resolveDir, kind, pluginData, with: attributes }) => {
        if (pluginData || kind === 'entry-point') return undefined;
        if (isBuiltin(specifier) || !/^(import-statement|require-call)$/.test(kind)) return { external: true };
        const resolveAs = async (way: Edge['kind']): Promise<string> =>
          (await bundler.resolve(specifier, { importer, resolveDir, kind: way, pluginData: true })).path;
        const usual = await resolveAs(kind);
        const file = usual || (await resolveAs('import-statement'));
        this.#edges.set(importer, [
          ...(this.#edges.get(importer) ?? []),
          { kind, specifier, file, hasType: 'type' in attributes, isImportOnly: file !== usual },
        ]);
        return path.isAbsolute(file) && IS_SCRIPT.test(file) ? { path: file } : { external: true };
      },
    );
    bundler.onLoad({ filter: /./ }, async ({ path: file }) => {
      const text = decodeText(fs.readFileSync(file));
      const contents = (await withoutTypes(file, text, isEsModule(file) ? 'esm' : 'cjs')) ?? '';
      this.#code.set(file, contents);
      return { contents, loader: 'js', resolveDir: path.dirname(file) };
    });
  }

  #obstacleIn(file: string, isEntry: boolean): Obstacle | undefined {
    const [name, code] = [relativeName(this.#zip.folder, file), this.#code.get(file)];
    if (code === undefined) return undefined;
    if (!isEsModule(file) && hasModuleSyntax(code)) {
      const remedy = 'Add "type": "module" to its package.json, or give it a name that ends in .mjs.';
      return { problem: `${name} has import or export, and Lambda takes it for CommonJS`, remedy };
    }
    if (isEntry && isEsModule(file) && !/\bexport\b/.test(code)) {
      return {
        problem: `${name} is an ES module, which has no "exports"`,
        remedy: 'Use export, or a name that ends in .cjs.',
      };
    }
    return this.#isOwn(file) && !parsed(code)
      ? { problem: `${name} has a syntax error`, remedy: 'Correct it.' }
      : undefined;
  }

  #obstacleOn(from: string, { kind, specifier, file, hasType, isImportOnly }: Edge): Obstacle | undefined {
    const name = relativeName(this.#zip.folder, from);
    if (this.#zip.isSupplied(specifier)) return undefined;
    if (kind === 'require-call' && (isImportOnly || isEsModule(file))) {
      const remedy = 'Make the first an ES module, as with "type": "module", or load the second with import().';
      return { problem: `${name} is CommonJS, and there cannot require the ES module "${specifier}"`, remedy };
    }
    if (!this.#isOwn(from)) return undefined;
    // A bundle has many a function that asks for an optional package, and is never called.
    const isAtTop = (): boolean => this.#importsOf(from, specifier).some(({ isInFunction }) => !isInFunction);
    if (!this.#zip.sources.has(file) && !specifier.startsWith('data:') && isAtTop()) {
      const remedy =
        'Name it in bootpack.include, or install it as a dependency. If a layer has it, list it in bootpack.provided.';
      return { problem: `${name} loads "${specifier}", which is not in the zip`, remedy };
    }
    if (kind !== 'import-statement' || this.#zip.isCompiled) return undefined;
    if (specifier.startsWith('.') && !isFile(fileURLToPath(new URL(specifier, pathToFileURL(from))))) {
      return { problem: `${name} imports "${specifier}", which names no file`, remedy: "Give the file's whole name." };
    }
    const lacksType = file.endsWith('.json') && !hasType;
    return lacksType
      ? { problem: `${name} imports "${specifier}" with no type`, remedy: 'Add with { type: "json" }.' }
      : undefined;
  }

  #isOwn(file: string): boolean {
    return !isInstalledFile(file, this.#zip.folder);
  }

  /** The first thing that stops an entry from loading. What is required only under a condition stops nothing. */
  obstacleTo(entry: string): Obstacle | undefined {
    const trails = new Map<string, [from: string, edge: Edge][]>([[entry, []]]);
    for (const [file, trail] of trails) {
      const own = this.#obstacleIn(file, file === entry);
      if (own && this.#isSure(trail)) return own;
      for (const edge of (this.#edges.get(file) ?? []).toSorted(byText(({ specifier }) => specifier))) {
        const [longer, obstacle]: [typeof trail, Obstacle?] = [[...trail, [file, edge]], this.#obstacleOn(file, edge)];
        if (obstacle && this.#isSure(longer)) return obstacle;
        if (!trails.has(edge.file)) trails.set(edge.file, longer);
      }
    }
    return undefined;
  }

  #importsOf(file: string, specifier: string): Mention[] {
    const mentions = this.#mentions.get(file) ?? mentionsIn(this.#code.get(file) ?? '');
    this.#mentions.set(file, mentions);
    return mentions.filter(({ text, use }) => use === 'import' && text === specifier);
  }

  #isSure(trail: [from: string, edge: Edge][]): boolean {
    return trail.every(([from, { specifier }]) =>
      this.#importsOf(from, specifier).some(({ certainty }) => certainty([undefined]) === SURELY),
    );
  }
}
