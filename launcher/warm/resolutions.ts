import { hasHooksThread, interceptImports, type Resolution } from '../modules/imports.ts';
import { commonJsModule, defaultSearchPaths } from '../modules/loaders.ts';
import { type Internal, internal, isLoaded, wrap } from '../node/internals.ts';
import type { WarmSession } from './session.ts';

const MAX_NEW_RESOLUTIONS = 50_000;

function hasOwnSearchPaths(parent: Internal): boolean {
  const usual = defaultSearchPaths(parent.path);
  return !usual || usual.length !== parent.paths?.length || usual.some((folder, i) => folder !== parent.paths[i]);
}

/**
 * The tree never changes, so a request from one folder always resolves the same, as long as the app has left
 * Node's resolution alone. Only results inside the tree are kept.
 */
export function rememberResolutions(session: WarmSession): void {
  const Module = commonJsModule();
  const { _findPath, _resolveLookupPaths } = Module;
  let room = MAX_NEW_RESOLUTIONS;
  wrap(Module, '_resolveFilename', (original) => {
    return function (request, parent, isMain, options) {
      const folder = options === undefined && parent?.filename?.startsWith(parent.path) && session.keyOf(parent.path);
      const isPlain =
        typeof folder === 'string' &&
        Module._findPath === _findPath &&
        Module._resolveLookupPaths === _resolveLookupPaths;
      if (!isPlain || (request[0] !== '.' && hasOwnSearchPaths(parent)))
        return original.call(this, request, parent, isMain, options);
      const key = `${folder}|${Object.keys(Module._extensions).join('')}|${request}`;
      const known = session.store.index.requires[key];
      if (known !== undefined) return session.mount.path + known;
      const file = original.call(this, request, parent, isMain, options);
      const result = session.keyOf(file);
      if (result && room-- > 0) session.store.index.requires[key] = result;
      return file;
    };
  });

  const hooksId = 'internal/modules/customization_hooks';
  const hasHooks = (): boolean => hasHooksThread() || (isLoaded(hooksId) && internal(hooksId).resolveHooks.length > 0);
  const rootURL: string = internal('internal/url').pathToFileURL(session.mount.path).href;
  interceptImports((request, next) => {
    const { specifier, parentURL, attributes } = request;
    if (!parentURL?.startsWith(rootURL) || attributes?.type || parentURL.includes('?') || hasHooks())
      return next(request);
    const key = `${parentURL.slice(rootURL.length, parentURL.lastIndexOf('/'))}|${specifier}`;
    const known = session.store.index.imports[key];
    if (known) return { url: rootURL + known[0], format: known[1] };
    const resolution = next(request) as Resolution;
    if (resolution.url?.startsWith(rootURL) && !resolution.url.includes('?') && room-- > 0) {
      session.store.index.imports[key] = [resolution.url.slice(rootURL.length), resolution.format ?? null];
    }
    return resolution;
  });
}
