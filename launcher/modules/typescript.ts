// The build has compiled each TypeScript file in place. This finds those files the way tsx does, and tells Node
// that they hold JavaScript.
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { attempt, codeOf } from '../base/errors.ts';
import type { TypeScriptDescriptor } from '../format/manifest.ts';
import { fs } from '../base/fs.ts';
import { binding, type Internal, wrap } from '../node/internals.ts';
import { IS_FILE } from '../tree/lookups.ts';
import { isWithin } from '../tree/mounts.ts';
import {
  afterResolving,
  type ImportRequest,
  interceptImports,
  type Outcome,
  type Resolution,
} from '../node/imports.ts';
import { commonJsModule } from '../node/loaders.ts';

const COMPILED = ['.ts', '.tsx', '.jsx', '.mts', '.cts'];
const IMPLIED = ['.ts', '.tsx', '.jsx', '.js', '.json'];
const SOURCES: Record<string, string[]> = {
  '.js': ['.ts', '.tsx'],
  '.jsx': ['.tsx'],
  '.mjs': ['.mts'],
  '.cjs': ['.cts'],
};

const isFile = (file: string): boolean => binding('fs').internalModuleStat(file) === IS_FILE;

function probe(base: string): string | undefined {
  const extension = path.extname(base);
  const sources = (SOURCES[extension] ?? []).map((source) => base.slice(0, -extension.length) + source);
  const implied = [base, path.join(base, 'index')].flatMap((stem) => IMPLIED.map((suffix) => stem + suffix));
  return [...sources, base, ...implied].find(isFile);
}

/** tsconfig's rule: an exact pattern, else the one with the longest prefix; then `baseUrl`. */
function aliasTargets(specifier: string, { paths = {}, baseUrl }: TypeScriptDescriptor): string[] {
  if (Object.hasOwn(paths, specifier)) return paths[specifier];
  const [best] = Object.keys(paths)
    .map((pattern) => pattern.split('*'))
    .filter(([prefix, suffix]) => suffix !== undefined && specifier.startsWith(prefix) && specifier.endsWith(suffix))
    .sort((a, b) => b[0].length - a[0].length);
  if (!best) return baseUrl === undefined ? [] : [`${baseUrl}/${specifier}`];
  const middle = specifier.slice(best[0].length, specifier.length - best[1].length);
  return paths[best.join('*')].map((target) => target.replace('*', () => middle));
}

const folderTypes = new Map<string, string>();

function typeOfFolder(folder: string, root: string): string {
  let type = folderTypes.get(folder);
  if (!type) {
    const manifest = path.join(folder, 'package.json');
    if (isFile(manifest)) type = JSON.parse(fs.readFileSync(manifest, 'utf8').replace(/^\uFEFF/, '')).type;
    else if (folder !== root) type = typeOfFolder(path.dirname(folder), root);
    folderTypes.set(folder, (type = type === 'module' ? type : 'commonjs'));
  }
  return type;
}

/** For a project that runs in place: reading a TypeScript file gives its compiled twin in `folder`, as it does packed. */
export function readCompiledFrom(folder: string, root: string): void {
  for (const name of ['open', 'openFileHandle', 'readFileUtf8']) {
    wrap(binding('fs'), name, (native) => {
      return function (file, flags, ...rest) {
        const isSource =
          flags === fs.constants.O_RDONLY && typeof file === 'string' && COMPILED.includes(path.extname(file));
        const twin = isSource && isWithin(file, root) && folder + file.slice(root.length);
        return native.call(this, twin && isFile(twin) ? twin : file, flags, ...rest);
      };
    });
  }
}

export function serveTypeScript(root: string, descriptor: TypeScriptDescriptor): void {
  const Module = commonJsModule();
  const isOwnCode = (file: string | undefined): file is string =>
    file !== undefined &&
    isWithin(file, root) &&
    (isCompiled(file) || !file.slice(root.length).split(path.sep).includes('node_modules'));
  const formatOf = (file: string): string => {
    if (file.endsWith('.mts')) return 'module';
    return file.endsWith('.cts') ? 'commonjs' : typeOfFolder(path.dirname(file), root);
  };
  const isCompiled = (file: string): boolean => COMPILED.includes(path.extname(file)) && isWithin(file, root);
  const aliased = (specifier: string): string | undefined => {
    if (Module.isBuiltin(specifier)) return undefined;
    return aliasTargets(specifier, descriptor)
      .map((target) => probe(path.join(root, target)))
      .find(Boolean);
  };
  const isPath = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier) || path.isAbsolute(specifier);

  for (const extension of COMPILED) {
    const fallback = Module._extensions[extension] ?? Module._extensions['.js'];
    Module._extensions[extension] = (module: Internal, file: string): unknown =>
      isCompiled(file) ? module._compile(fs.readFileSync(file, 'utf8'), file, formatOf(file)) : fallback(module, file);
  }
  wrap(Module, '_resolveFilename', (original) => (request, parent, ...rest) => {
    let file: string | undefined;
    if (isOwnCode(parent?.filename ?? undefined) && !rest[1]?.paths) {
      file = isPath(request) ? probe(path.resolve(path.dirname(parent.filename), request)) : aliased(request);
    }
    return original.call(Module, file ?? request, parent, ...rest);
  });

  interceptImports((request, next): Outcome => {
    const { specifier, parentURL } = request;
    const isFromOwnCode = isOwnCode(attempt(() => fileURLToPath(parentURL!)));
    const retarget = (url: URL): ImportRequest | undefined => {
      const file = probe(fileURLToPath(url));
      return file ? { ...request, specifier: pathToFileURL(file).href + url.search + url.hash } : undefined;
    };
    const settle = (resolution: Resolution): Resolution => {
      const file = resolution.url.startsWith('file:') ? fileURLToPath(resolution.url) : '';
      if (isFromOwnCode && file.endsWith('.json')) return { ...resolution, importAttributes: { type: 'json' } };
      return isCompiled(file) ? { ...resolution, format: formatOf(file) } : resolution;
    };
    const rethrow = (error: unknown): never => {
      throw error;
    };
    // A package's `exports` or `imports` can name the .js of a .ts file, and a deep import can lack its extension.
    const retry = (error: unknown): Outcome => {
      const { url } = error as { url?: string };
      const isNotFound = codeOf(error) === 'ERR_MODULE_NOT_FOUND' || codeOf(error) === 'ERR_UNSUPPORTED_DIR_IMPORT';
      const again = isFromOwnCode && isNotFound && url ? retarget(new URL(url)) : undefined;
      return again ? afterResolving(() => next(again), settle, rethrow) : rethrow(error);
    };

    let first = request;
    if (isFromOwnCode && (isPath(specifier) || specifier.startsWith('file:'))) {
      first = retarget(new URL(specifier, parentURL)) ?? request;
    } else if (isFromOwnCode) {
      const file = aliased(specifier);
      if (file) first = { ...request, specifier: pathToFileURL(file).href };
    }
    return afterResolving(() => next(first), settle, retry);
  });
  process.setSourceMapsEnabled(true);
}
