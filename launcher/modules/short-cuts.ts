// The tree never changes, so where the app has left Node's resolution alone, a request need not be worked out afresh.
// Only successes are answered here. Everything else, and every error, is Node's.
import path from 'node:path';
import { type Internal, internal, isLoaded, nodeOption, wrap } from '../node/internals.ts';
import { absolutePath, isWithin, locate, type Mount, mounts } from '../tree/mounts.ts';
import type { DirectoryNode } from '../tree/tree.ts';
import { hasHooksThread, interceptImports, type Resolution } from '../node/imports.ts';
import { commonJsModule, defaultSearchPaths } from '../node/loaders.ts';
import { scopeOf } from '../node/package-json.ts';

/** What earlier runs have resolved. Each method answers a request from a folder, or has `resolve` do so. */
export interface ResolutionMemory {
  require(
    folder: string,
    request: string,
    extensions: string,
    resolve: () => string,
    isLasting: (file: string) => boolean,
  ): string;
  import(folderURL: string, specifier: string, resolve: () => Resolution): Resolution;
}

/** Steps up, then plain names: these mean the same as a path and as a URL. */
const RELATIVE = /^(\.\/|(\.\.\/)+)([\w@-][\w.@-]*\/)*[\w@-][\w.@-]*\.m?js$/;
const PACKAGE_NAME = /^(@[^/]+\/)?[^./#@][^/:]*(?=\/|$)/;

/** The package that a bare specifier leads to from a folder. */
function packageFor(specifier: string, folder: string): DirectoryNode | undefined {
  const name = PACKAGE_NAME.exec(specifier)?.[0];
  const start = name && (mounts[0].home?.packedAt(folder) ?? locate(folder));
  if (!start || start.kind !== 'directory' || scopeOf(folder + path.sep)?.[0] === name) return undefined;
  for (let above: DirectoryNode | undefined = start; above; above = above.parent) {
    const modules = start.tree.child(above, 'node_modules');
    const found = modules && start.tree.find(`${modules.path}/${name}`);
    if (found?.kind === 'directory') return found;
  }
  return undefined;
}

function relativeModule(specifier: string, folder: string): Resolution | undefined {
  const found = RELATIVE.test(specifier) ? locate(path.join(folder, specifier)) : undefined;
  const file = found?.kind === 'file' ? absolutePath(found) : '';
  const isModule = file.endsWith('.mjs') || (file.endsWith('.js') && scopeOf(file)?.[2] === 'module');
  return isModule ? { url: internal('internal/url').pathToFileURL(file).href, format: 'module' } : undefined;
}

function hasHooks(): boolean {
  const id = 'internal/modules/customization_hooks';
  return hasHooksThread() || (isLoaded(id) && internal(id).resolveHooks.length + internal(id).loadHooks.length > 0);
}

function shortenImport(mount: Mount, memory: ResolutionMemory | undefined): void {
  // A package answers the same specifier alike, whichever folder it comes from.
  const byPackage = new Map<string, Resolution>();
  interceptImports((request, next) => {
    const { specifier, parentURL, attributes } = request;
    const isPlain =
      parentURL?.startsWith(`${mount.url}/`) && !/[?#]/.test(parentURL) && !attributes?.type && !hasHooks();
    if (!isPlain || commonJsModule().isBuiltin(specifier)) return next(request);
    const folderURL = parentURL!.slice(0, parentURL!.lastIndexOf('/'));
    const resolve = (): Resolution => {
      const folder = internal('internal/url').fileURLToPath(folderURL);
      const found = packageFor(specifier, folder);
      if (!found) return relativeModule(specifier, folder) ?? (next(request) as Resolution);
      const key = `${found.path}|${specifier}`;
      if (!byPackage.has(key)) byPackage.set(key, next(request) as Resolution);
      return { ...byPackage.get(key)! };
    };
    return memory ? memory.import(folderURL, specifier, resolve) : resolve();
  });
}

function hasOwnSearchPaths(parent: Internal): boolean {
  const usual = defaultSearchPaths(parent.path);
  return !usual || usual.length !== parent.paths?.length || usual.some((folder, i) => folder !== parent.paths[i]);
}

/** Node's resolution of `require` is already cheap on a tree in memory. Only the memory of earlier runs beats it. */
function shortenRequire(mount: Mount, memory: ResolutionMemory): void {
  const Module = commonJsModule();
  const nodeFs = internal('fs');
  const below = (): unknown[] => [
    Module._findPath,
    Module._resolveLookupPaths,
    Module._stat,
    Module._readPackage,
    nodeFs.realpathSync,
  ];
  const usual = below();
  wrap(Module, '_resolveFilename', (original) => {
    return function (request, parent, isMain, options) {
      const resolve = (): string => original.call(this, request, parent, isMain, options);
      const folder =
        typeof parent?.filename === 'string' && parent.filename.slice(0, parent.filename.lastIndexOf(path.sep));
      const isPacked = folder && folder === parent.path && isWithin(folder, mount.path) && typeof request === 'string';
      const isPlain = isPacked && options === undefined && below().every((hook, i) => hook === usual[i]);
      const isPath = request?.[0] === '.' || (isPlain && path.isAbsolute(request));
      if (!isPlain || (!isPath && hasOwnSearchPaths(parent))) return resolve();
      // NODE_PATH, and whatever else lies outside the tree, can differ in the next run.
      const dependsOnTreeAlone = (file: string): boolean => {
        if (isPath) return isWithin(path.resolve(folder, request), mount.path);
        const found = packageFor(request, folder);
        return found !== undefined && isWithin(file, absolutePath(found));
      };
      return memory.require(folder, request, `${Object.keys(Module._extensions)}`, resolve, dependsOnTreeAlone);
    };
  });
}

export function shortenResolution(mount: Mount, memory: ResolutionMemory | undefined): void {
  if (nodeOption('--preserve-symlinks')) return;
  shortenImport(mount, memory);
  if (memory) shortenRequire(mount, memory);
}
