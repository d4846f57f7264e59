// Has esbuild follow literal imports through the code that people write. It stops at installed packages.
import path from 'node:path';
import type { BuildOptions, PluginBuild, TransformFailure } from 'esbuild';
import { BootPackError, messageOf } from '../../launcher/base/errors.ts';

export const IS_SCRIPT = /\.([cm]?[jt]s|[jt]sx)$|(^|[\\/])[^.\\/]+$/;

export const isAboutSource = (error: unknown): error is TransformFailure =>
  Array.isArray((error as TransformFailure).errors);

/** Errors in the source come as a list. Anything else means that esbuild itself did not run. */
export function rethrowIfDead(error: unknown): void {
  if (isAboutSource(error)) return;
  const remedy = 'Install boot-pack again on this machine, and check that ESBUILD_BINARY_PATH is unset.';
  throw new BootPackError('BOOTPACK_COMPILER_FAILED', `esbuild could not run: ${messageOf(error)}`, remedy);
}

export const isInstalledFile = (file: string, project: string): boolean =>
  path.relative(project, file).split(path.sep).includes('node_modules');

/** Lets esbuild's process start while this one does other work. If it cannot, its first real use says so. */
export async function startBundler(): Promise<void> {
  const { transform } = await import('esbuild');
  void (async () => transform(''))().catch(() => {});
}

/** TypeScript or JSX as JavaScript, only to be read. Undefined if it does not compile. */
export async function withoutTypes(name: string, text: string, format?: 'esm' | 'cjs'): Promise<string | undefined> {
  if (!/\.([cm]?ts|[jt]sx)$/.test(name)) return text;
  const { transform } = await import('esbuild');
  const loader = name.endsWith('x') ? 'tsx' : 'ts';
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  return (await transform(text, { loader, format, target: 'node22', tsconfigRaw }).catch(rethrowIfDead))?.code;
}

export interface Following {
  folder: string;
  /** Set where the project runs as TypeScript, which then comes before JavaScript of the same name. */
  typescript: { tsconfig: string | undefined } | undefined;
  /** Is asked of each import that is no statement. */
  follows?: (importer: string, specifier: string) => Promise<boolean>;
}

/** The files that the entries import, near or far, and the entries themselves. */
export async function importedFiles(
  entries: string[],
  { folder, typescript, follows }: Following,
): Promise<Set<string>> {
  const files = new Set<string>();
  const setup = (bundler: PluginBuild): void => {
    if (follows) {
      bundler.onResolve({ filter: /./ }, async ({ importer, path: specifier, kind }) =>
        /^(entry-point|import-statement)$/.test(kind) || (await follows(importer, specifier))
          ? undefined
          : { external: true },
      );
    }
    bundler.onLoad({ filter: /./ }, ({ path: file }) => {
      files.add(file);
      return IS_SCRIPT.test(file) && !isInstalledFile(file, folder) ? undefined : { contents: '', loader: 'js' };
    });
  };
  const asNode: BuildOptions = { resolveExtensions: ['.js', '.json', '.node', '.cjs', '.mjs', '.ts'], conditions: [] };
  const { build } = await import('esbuild');
  await build({
    ...(typescript ? { tsconfig: typescript.tsconfig } : asNode),
    entryPoints: entries.filter((file) => IS_SCRIPT.test(file)).map((file, i) => ({ in: file, out: String(i) })),
    absWorkingDir: folder,
    bundle: true,
    write: false,
    outdir: 'unused',
    platform: 'node',
    format: 'esm',
    loader: { '': 'js' },
    logLevel: 'silent',
    plugins: [{ name: 'note-imported-files', setup }],
    // The files that it reached are all that is asked of it.
  }).catch(rethrowIfDead);
  return files;
}
