// Lambda starts Node without require() of ES modules, and without guessing a file's type from its syntax.
import fs from 'node:fs';
import { isBuiltin } from 'node:module';
import path from 'node:path';
import { compileFunction } from 'node:vm';
import { build, type OnResolveArgs, type PluginBuild } from 'esbuild';
import { decodeText } from '../../../launcher/base/text.ts';
import { SURELY } from '../../code/guards.ts';
import { IS_SCRIPT, rethrowIfDead, withoutTypes } from '../../code/imported-files.ts';
import { mentionsIn } from '../../code/mentions.ts';
import { relativeName } from '../../common/paths.ts';
import { isEsModule as isCompiledAsModule } from '../../typescript/compile.ts';

export interface Obstacle {
  problem: string;
  remedy: string;
}

interface Edge extends Pick<OnResolveArgs, 'kind'> {
  specifier: string;
  file: string;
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

/** The modules that some entries load, packages included, each with its code as the zip will have it. */
export class ModuleGraph {
  readonly #folder: string;
  readonly #code = new Map<string, string>();
  readonly #edges = new Map<string, Edge[]>();

  constructor(folder: string) {
    this.#folder = folder;
  }

  async follow(entries: string[]): Promise<void> {
    await build({
      entryPoints: entries.map((file, i) => ({ in: file, out: String(i) })),
      absWorkingDir: this.#folder,
      ...{ bundle: true, write: false, outdir: 'unused', format: 'esm', logLevel: 'silent' },
      ...{ platform: 'node', conditions: [], mainFields: ['main'] },
      plugins: [{ name: 'note-edges', setup: (bundler) => this.#setUp(bundler) }],
      // The edges are all that is asked of it.
    }).catch(rethrowIfDead);
  }

  #setUp(bundler: PluginBuild): void {
    bundler.onResolve({ filter: /./ }, async ({ path: specifier, importer, resolveDir, kind, pluginData }) => {
      if (pluginData || kind === 'entry-point') return undefined;
      if (isBuiltin(specifier) || !/^(import-statement|require-call)$/.test(kind)) return { external: true };
      const resolveAs = async (way: Edge['kind']): Promise<string> =>
        (await bundler.resolve(specifier, { importer, resolveDir, kind: way, pluginData: true })).path;
      const usual = await resolveAs(kind);
      const file = usual || (await resolveAs('import-statement'));
      if (!path.isAbsolute(file) || !IS_SCRIPT.test(file)) return { external: true };
      this.#edges.set(importer, [
        ...(this.#edges.get(importer) ?? []),
        { kind, specifier, file, isImportOnly: !usual },
      ]);
      return { path: file };
    });
    bundler.onLoad({ filter: /./ }, async ({ path: file }) => {
      const text = decodeText(fs.readFileSync(file));
      const contents = (await withoutTypes(file, text, isEsModule(file) ? 'esm' : 'cjs')) ?? '';
      this.#code.set(file, contents);
      return { contents, loader: 'js', resolveDir: path.dirname(file) };
    });
  }

  /** The first thing that stops an entry from loading. What is required only under a condition stops nothing. */
  obstacleTo(entry: string): Obstacle | undefined {
    const trails = new Map<string, [from: string, edge: Edge][]>([[entry, []]]);
    const nameOf = (file: string): string => relativeName(this.#folder, file);
    for (const [file, trail] of trails) {
      if (!isEsModule(file) && hasModuleSyntax(this.#code.get(file) ?? '') && this.#isSure(trail)) {
        const remedy = 'Add "type": "module" to its package.json, or give it a name that ends in .mjs.';
        return { problem: `${nameOf(file)} has import or export, and Lambda takes it for CommonJS`, remedy };
      }
      for (const edge of (this.#edges.get(file) ?? []).toSorted((a, b) => (a.specifier < b.specifier ? -1 : 1))) {
        const longer: typeof trail = [...trail, [file, edge]];
        if (edge.kind === 'require-call' && (edge.isImportOnly || isEsModule(edge.file)) && this.#isSure(longer)) {
          const remedy = 'Make the first an ES module, as with "type": "module", or load the second with import().';
          return {
            problem: `${nameOf(file)} is CommonJS, and there cannot require the ES module "${edge.specifier}"`,
            remedy,
          };
        }
        if (!trails.has(edge.file)) trails.set(edge.file, longer);
      }
    }
    return undefined;
  }

  #isSure(trail: [from: string, edge: Edge][]): boolean {
    return trail.every(([from, { specifier }]) =>
      mentionsIn(this.#code.get(from) ?? '').some(
        ({ text, use, certainty }) => use === 'import' && text === specifier && certainty([undefined]) === SURELY,
      ),
    );
  }
}
