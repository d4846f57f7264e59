// Compiles a TypeScript project file by file, as tsx would at run time. Each file keeps its name.
import fs from 'node:fs';
import path from 'node:path';
import { transform, type TransformFailure, type TransformOptions } from 'esbuild';
import { createPathsMatcher, getTsconfig, parseTsconfig, type TsConfigResult } from 'get-tsconfig';
import { BootPackError, messageOf } from '../../launcher/base/errors.ts';
import { decodeText, someOf } from '../../launcher/base/text.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import { importedFiles, rethrowIfDead } from '../code/imported-files.ts';
import { inOrder } from '../common/in-order.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import { relativeName, upwardsFrom } from '../common/paths.ts';
import type { Contents } from '../contents/contents.ts';
import { type PlannedFile, withBytes } from '../files/planned-file.ts';
import type { Project } from '../project/project.ts';
import { compilerFor, findCompiler } from './ts-node.ts';

export const SOURCE = /(?<!\.d)\.([cm]?ts|[jt]sx)$/;
const DECORATOR = /^\s*(export\s+(default\s+)?)?@[\w$.]+\s*(\(|$|\s[\w@])/m;
const WHOLE_IMPORT = /^\s*import\s+(\*|(?!type\s)[\w$]+\s*(,|from\b))/m;
const PACK_COMPILED_OUTPUT =
  'Compile the project with tsc, and pack the compiled output: set bootpack.startModule to its JavaScript entry.';
/** tsx lets CommonJS use import.meta. */
const IMPORT_META =
  'const __import_meta = { url: require("node:url").pathToFileURL(__filename).href, filename: __filename, dirname: __dirname, main: require.main === module };';

const SET_NAME = '(f, value) => Object.defineProperty(f, "name", { value, configurable: true })';

function readTsconfig(folder: string, chosen: string | undefined): TsConfigResult | null {
  try {
    const file = chosen && path.resolve(folder, chosen);
    return file ? { path: file, config: parseTsconfig(file) } : getTsconfig(folder);
  } catch (error) {
    throw new BootPackError(
      'BOOTPACK_TYPESCRIPT',
      `cannot read the tsconfig of ${folder}: ${messageOf(error)}`,
      'Correct it, and install what it extends.',
    );
  }
}

export function isEsModule(file: string): boolean {
  if (/\.[cm]ts$/.test(file)) return file.endsWith('.mts');
  for (const folder of upwardsFrom(path.dirname(file))) {
    const json = readPackageJsonIn(folder);
    if (json) return json.type === 'module';
  }
  return false;
}

const wordsOf = (code: string): Set<string> => new Set(code.match(/[\w$]+/g));

/**
 * esbuild renames a function or class whose name occurs twice. Its way of restoring names calls a helper from inside
 * every function, which then fails when its text is run elsewhere. So that is used only where needed, and in line.
 */
async function transformKeepingNames(source: string, options: TransformOptions): Promise<string> {
  const { code } = await transform(source, options);
  const known = wordsOf(source);
  const isRenamed = (word: string): boolean =>
    !known.has(word) && (word.endsWith('_default') || known.has(word.replace(/^_|\d+$/g, '')));
  if (![...wordsOf(code.slice(0, code.lastIndexOf('//# sourceMappingURL=')))].some(isRenamed)) return code;
  const named = (await transform(source, { ...options, keepNames: true })).code;
  return known.has('__name') ? named : named.replace(/(?<![\w$])__name\(/g, `(${SET_NAME})(`);
}

async function compile(file: PlannedFile, tsconfig: TsConfigResult | null): Promise<PlannedFile> {
  const source = decodeText(fs.readFileSync(file.source!));
  const compilerOptions = tsconfig?.config.compilerOptions ?? {};
  if (compilerOptions.emitDecoratorMetadata && DECORATOR.test(source)) {
    const message = `${file.source} has decorators and tsconfig sets emitDecoratorMetadata, but esbuild cannot emit decorator metadata`;
    throw new BootPackError('BOOTPACK_TYPESCRIPT', message, PACK_COMPILED_OUTPUT);
  }
  const format = isEsModule(file.source!) ? 'esm' : 'cjs';
  const needsMeta = format === 'cjs' && source.includes('import.meta');
  try {
    const code = await transformKeepingNames(source, {
      loader: file.name.endsWith('x') ? 'tsx' : 'ts',
      format,
      platform: 'node',
      target: 'node20.19',
      sourcemap: 'inline',
      sourcefile: path.basename(file.source!),
      tsconfigRaw: JSON.stringify({ compilerOptions }),
      ...(needsMeta && { banner: `"use strict";${IMPORT_META}`, define: { 'import.meta': '__import_meta' } }),
    });
    return withBytes(file, Buffer.from(code));
  } catch (error) {
    rethrowIfDead(error);
    const [{ text, location }] = (error as TransformFailure).errors;
    const remedy = text.includes('Top-level await')
      ? 'Add "type": "module" to package.json.'
      : `Correct it. If tsc accepts it: ${PACK_COMPILED_OUTPUT}`;
    throw new BootPackError(
      'BOOTPACK_TYPESCRIPT',
      `${file.source}:${location?.line ?? 1}:${(location?.column ?? 0) + 1}: ${text}`,
      remedy,
    );
  }
}

function describePaths(tsconfig: TsConfigResult | null, root: string): TypeScriptDescriptor {
  const { paths, baseUrl } = tsconfig?.config.compilerOptions ?? {};
  const match = tsconfig && createPathsMatcher(tsconfig);
  if (!match) return {};
  // Matching a pattern against itself gives its targets with the "*" still in them.
  const targets = Object.keys(paths ?? {}).map((pattern) => [
    pattern,
    match(pattern).map((target) => relativeName(root, target)),
  ]);
  return {
    paths: paths && Object.fromEntries(targets),
    baseUrl: baseUrl && relativeName(root, path.resolve(tsconfig.path, '..', baseUrl)),
  };
}

/** Compiles one file as ts-node would. Gives nothing for a file that is left to esbuild. */
function asTsNodeWould(
  project: Project,
  tsconfig: TsConfigResult | null,
  sources: string[],
): (file: string) => string | undefined {
  // Without a tsconfig, ts-node's own defaults give what esbuild gives.
  if (!project.launch.typescript?.tsNode || !tsconfig) return () => undefined;
  const areEsModules = isEsModule(path.join(project.folder, 'package.json'));
  const files = new Set(sources.filter((file) => !file.endsWith('.jsx') && isEsModule(file) === areEsModules));
  const ts = findCompiler(project);
  if (ts) {
    const compileOne = compilerFor(ts, project, { tsconfig: tsconfig.path, files: [...files], areEsModules });
    return (file) => (files.has(file) ? compileOne(file) : undefined);
  }
  const lacksInterop = !areEsModules && !tsconfig.config.compilerOptions?.esModuleInterop;
  const affected = lacksInterop ? [...files].filter((file) => WHOLE_IMPORT.test(fs.readFileSync(file, 'utf8'))) : [];
  if (affected.length > 0) {
    const names = someOf(
      affected.map((file) => relativeName(project.folder, file)),
      3,
    );
    project.notices.warn(
      'BOOTPACK_TYPESCRIPT',
      `TypeScript's compiler is not installed, so ${names} will import as if esModuleInterop were on, unlike under ts-node`,
      'Build with devDependencies installed. Otherwise what "import * as" gives cannot be called.',
    );
  }
  return () => undefined;
}

/** Replaces the TypeScript of the project, of its workspace packages, and of packages that are imported as such, with JavaScript. */
export async function compileTypeScript(
  project: Project,
  { appFiles, packages, placement }: Contents,
  otherEntries: string[] = [],
): Promise<TypeScriptDescriptor> {
  const tsconfig = readTsconfig(project.folder, project.launch.typescript?.tsconfig);
  const imported = await importedFiles([...project.launch.essentials, ...otherEntries], {
    folder: project.folder,
    typescript: { tsconfig: tsconfig?.path },
  });
  const outside = [...imported].find((file) => SOURCE.test(file) && placement.ownerOf(file) === undefined);
  if (outside) {
    const remedy = 'Make it part of a workspace package that the project depends on.';
    throw new BootPackError(
      'BOOTPACK_TYPESCRIPT',
      `the project imports ${outside}, which lies outside it and its packages`,
      remedy,
    );
  }
  const isImportedSource = ({ name, source }: PlannedFile): boolean => SOURCE.test(name) && imported.has(source!);
  const authored = packages.filter(({ origin, files }) => origin === 'workspace' || files.some(isImportedSource));
  const own = [appFiles, ...packages.filter(({ origin }) => origin === 'workspace').map(({ files }) => files)].flat();
  const ownSources = own.flatMap(({ name, source }) => (source && SOURCE.test(name) ? source : []));
  const compileWithTsc = asTsNodeWould(project, tsconfig, ownSources);
  for (const files of [appFiles, ...authored.map((each) => each.files)]) {
    const positions = [...files.keys()].filter((i) => files[i].source && SOURCE.test(files[i].name));
    const owner =
      positions.length > 0 && files !== appFiles ? placement.ownerOf(files[positions[0]].source!) : undefined;
    const config = (owner && readTsconfig(owner, undefined)) || tsconfig;
    const results = inOrder(positions, 16, async (i) => {
      try {
        const code = compileWithTsc(files[i].source!);
        files[i] = code === undefined ? await compile(files[i], config) : withBytes(files[i], Buffer.from(code));
      } catch (error) {
        // A template or a sample need not compile.
        const isInSource = error instanceof BootPackError && error.code === 'BOOTPACK_TYPESCRIPT';
        if (imported.has(files[i].source!) || !isInSource) throw error;
        project.notices.warn(
          'BOOTPACK_TYPESCRIPT',
          `packed uncompiled, as nothing is seen to import it: ${error.message}`,
          error.remedy,
        );
      }
    });
    while (!(await results.next()).done);
  }
  return describePaths(tsconfig, placement.root);
}
