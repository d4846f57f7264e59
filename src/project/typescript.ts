// Compiles a TypeScript project file by file, as tsx would at run time. Each file keeps its name.
import fs from 'node:fs';
import path from 'node:path';
import { build, transform, type TransformFailure } from 'esbuild';
import { createPathsMatcher, getTsconfig, parseTsconfig, type TsConfigResult } from 'get-tsconfig';
import { BootPackError, messageOf } from '../../launcher/errors.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import { decodeText } from '../../launcher/start/decode-text.ts';
import { inOrder } from '../in-order.ts';
import type { Contents } from './contents.ts';
import { readPackageJsonIn } from './package-json.ts';
import { relativeName, upwardsFrom } from './paths.ts';
import type { PlannedFile } from './plan-types.ts';
import type { Project } from './project.ts';
import { withBytes } from './walk.ts';

const SOURCE = /(?<!\.d)\.([cm]?ts|[jt]sx)$/;
const DECORATOR = /^\s*(export\s+(default\s+)?)?@[\w$.]+\s*(\(|$|\s[\w@])/m;
const PACK_COMPILED_OUTPUT =
  'Compile the project with tsc, and pack the compiled output: set bootpack.startModule to its JavaScript entry.';
/** tsx lets CommonJS use import.meta. */
const IMPORT_META =
  'const __import_meta = { url: require("node:url").pathToFileURL(__filename).href, filename: __filename, dirname: __dirname, main: require.main === module };';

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

function isEsModule(file: string): boolean {
  if (/\.[cm]ts$/.test(file)) return file.endsWith('.mts');
  for (const folder of upwardsFrom(path.dirname(file))) {
    const json = readPackageJsonIn(folder);
    if (json) return json.type === 'module';
  }
  return false;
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
    const { code } = await transform(source, {
      loader: file.name.endsWith('x') ? 'tsx' : 'ts',
      format,
      platform: 'node',
      target: 'node20.19',
      keepNames: true,
      sourcemap: 'inline',
      sourcefile: path.basename(file.source!),
      tsconfigRaw: JSON.stringify({ compilerOptions }),
      ...(needsMeta && { banner: `"use strict";${IMPORT_META}`, define: { 'import.meta': '__import_meta' } }),
    });
    return withBytes(file, Buffer.from(code));
  } catch (error) {
    const [{ text = messageOf(error), location = null } = {}] = (error as TransformFailure).errors ?? [];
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

/** The files that the Start-Module and the preloads import, as far as esbuild can tell without running them. */
async function importedFiles({ launch, folder }: Project, tsconfig: TsConfigResult | null): Promise<Set<string>> {
  const files = new Set<string>();
  await build({
    entryPoints: launch.essentials.filter((file) => /\.([cm]?[jt]s|[jt]sx)$/.test(file)),
    absWorkingDir: folder,
    tsconfig: tsconfig?.path,
    bundle: true,
    write: false,
    outdir: 'unused',
    platform: 'node',
    format: 'esm',
    logLevel: 'silent',
    plugins: [
      {
        name: 'note-imported-files',
        setup: (bundler) =>
          bundler.onLoad({ filter: /./ }, ({ path: file }) => {
            files.add(file);
            return file.includes(`${path.sep}node_modules${path.sep}`) ? { contents: '' } : undefined;
          }),
      },
    ],
  }).catch(() => {
    // The files that it reached are all that is asked of it.
  });
  return files;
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

/** Replaces the TypeScript of the project, of its workspace packages, and of packages that are imported as such, with JavaScript. */
export async function compileTypeScript(
  project: Project,
  { appFiles, packages, placement }: Contents,
): Promise<TypeScriptDescriptor> {
  const tsconfig = readTsconfig(project.folder, project.launch.typescript?.tsconfig);
  const imported = await importedFiles(project, tsconfig);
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
  for (const files of [appFiles, ...authored.map((each) => each.files)]) {
    const positions = [...files.keys()].filter((i) => files[i].source && SOURCE.test(files[i].name));
    const owner =
      positions.length > 0 && files !== appFiles ? placement.ownerOf(files[positions[0]].source!) : undefined;
    const config = (owner && readTsconfig(owner, undefined)) || tsconfig;
    const results = inOrder(positions, 16, async (i) => {
      try {
        files[i] = await compile(files[i], config);
      } catch (error) {
        // A template or a sample need not compile.
        if (imported.has(files[i].source!) || !(error instanceof BootPackError)) throw error;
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
