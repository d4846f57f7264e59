// The build has compiled each TypeScript file in place. This finds those files the way tsx does, and tells Node
// that they hold JavaScript.
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { codeOf } from '../base/errors.ts';
import { fs, isFile } from '../base/fs.ts';
import { isWithin, pathText } from '../base/paths.ts';
import type { TypeScriptDescriptor } from '../format/manifest.ts';
import { aliasTargets, candidatesFor } from '../format/typescript-names.ts';
import { interceptFileCalls } from '../node/files/calls.ts';
import { interceptRequire, isBuiltin, requireAs } from '../node/modules/commonjs.ts';
import {
  type ImportRequest,
  interceptImports,
  type Outcome,
  type Resolution,
  unlessResolved,
  whenResolved,
} from '../node/modules/import-chain.ts';
import { fileAt } from '../node/urls.ts';
import { packageTypeOf } from './package-scopes.ts';

const COMPILED = ['.ts', '.tsx', '.jsx', '.mts', '.cts'];

const probe = (base: string): string | undefined => candidatesFor(base, path.sep).find(isFile);

/** For a project that runs in place: reading a TypeScript file gives its compiled twin in `folder`, as it does packed. */
export function readCompiledFrom(folder: string, root: string): void {
  interceptFileCalls(['open', 'readText'], (call) => {
    const { path: file, flags } = call;
    const isSource =
      flags === fs.constants.O_RDONLY && typeof file === 'string' && COMPILED.includes(path.extname(file));
    const source = isSource && pathText(file)!;
    const twin = source && isWithin(source, root) && folder + source.slice(root.length);
    if (twin && isFile(twin)) call.path = twin;
    return call.proceed();
  });
}

export function serveTypeScript(root: string, descriptor: TypeScriptDescriptor): void {
  const isOwnCode = (file: string | undefined): file is string =>
    file !== undefined &&
    isWithin(file, root) &&
    (isCompiled(file) || !file.slice(root.length).split(path.sep).includes('node_modules'));
  const formatOf = (file: string): string => {
    if (file.endsWith('.mts')) return 'module';
    return file.endsWith('.cts') ? 'commonjs' : packageTypeOf(file, root);
  };
  const isCompiled = (file: string): boolean => COMPILED.includes(path.extname(file)) && isWithin(file, root);
  const aliased = (specifier: string): string | undefined => {
    if (isBuiltin(specifier)) return undefined;
    return aliasTargets(specifier, descriptor)
      .map((target) => probe(path.join(root, target)))
      .find(Boolean);
  };
  const isPath = (specifier: string): boolean => /^\.\.?(\/|$)/.test(specifier) || path.isAbsolute(specifier);

  requireAs(COMPILED, (file) => (isCompiled(file) ? formatOf(file) : undefined));
  interceptRequire((next) => (request, parent, isMain, options) => {
    const asker = parent?.filename ?? undefined;
    let file: string | undefined;
    if (isOwnCode(asker) && !options?.paths) {
      file = isPath(request) ? probe(path.resolve(path.dirname(asker), request)) : aliased(request);
    }
    return next(file ?? request, parent, isMain, options);
  });

  interceptImports((request, next): Outcome => {
    const { specifier, parentURL } = request;
    const isFromOwnCode = isOwnCode(fileAt(parentURL));
    const retarget = (url: URL): ImportRequest | undefined => {
      const file = probe(fileURLToPath(url));
      return file ? { ...request, specifier: pathToFileURL(file).href + url.search + url.hash } : undefined;
    };
    const settle = (resolution: Resolution): Resolution => {
      const file = resolution.url.startsWith('file:') ? fileURLToPath(resolution.url) : '';
      if (isFromOwnCode && file.endsWith('.json')) return { ...resolution, importAttributes: { type: 'json' } };
      return isCompiled(file) ? { ...resolution, format: formatOf(file) } : resolution;
    };
    // A package's `exports` or `imports` can name the .js of a .ts file, and a deep import can lack its extension.
    const retry = (error: unknown): Outcome => {
      const { url } = error as { url?: string };
      const isNotFound = codeOf(error) === 'ERR_MODULE_NOT_FOUND' || codeOf(error) === 'ERR_UNSUPPORTED_DIR_IMPORT';
      const again = isFromOwnCode && isNotFound && url ? retarget(new URL(url)) : undefined;
      if (!again) throw error;
      return next(again);
    };

    let first = request;
    if (isFromOwnCode && (isPath(specifier) || specifier.startsWith('file:'))) {
      first = retarget(new URL(specifier, parentURL)) ?? request;
    } else if (isFromOwnCode) {
      const file = aliased(specifier);
      if (file) first = { ...request, specifier: pathToFileURL(file).href };
    }
    const outcome = unlessResolved(() => next(first), retry);
    return whenResolved(outcome, settle);
  });
  process.setSourceMapsEnabled(true);
}
