// The tree never changes, so where the app has left Node's resolution alone, a request need not be worked out afresh.
// Only successes are answered here. Everything else, and every error, is Node's.
import path from 'node:path';
import { bare } from '../base/built-ins.ts';
import { packageNameOf } from '../base/package-name.ts';
import { isCaseBlind } from '../base/paths.ts';
import { isBuiltin } from '../node/modules/commonjs.ts';
import { interceptImports, type Resolution } from '../node/modules/import-chain.ts';
import { hasImportHooks } from '../node/modules/imports.ts';
import { scopeField } from '../node/modules/package-json.ts';
import { toPath, toUrl } from '../node/urls.ts';
import { appGround, loadedPath, locate } from '../tree/mounts.ts';
import type { DirectoryNode } from '../tree/tree.ts';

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

/** The package that a bare specifier leads to from a folder. */
export function packageFor(specifier: string, folder: string): DirectoryNode | undefined {
  const name = packageNameOf(specifier);
  const start = name && !appGround().opensPackages && (appGround().packedAt(folder) ?? locate(folder));
  if (!start || start.kind !== 'directory' || scopeField(folder + path.sep, 'name') === name) return undefined;
  for (let above: DirectoryNode | undefined = start; above; above = above.parent) {
    const modules = start.tree.child(above, 'node_modules');
    const found = modules && start.tree.find(`${modules.path}/${name}`);
    if (found?.kind === 'directory') return found;
  }
  return undefined;
}

function relativeModule(specifier: string, folder: string): Resolution | undefined {
  const given = RELATIVE.test(specifier) ? path.join(folder, specifier) : '';
  const found = locate(given);
  const file = (found?.kind === 'file' && loadedPath(found, given)) || '';
  const isModule = file.endsWith('.mjs') || (file.endsWith('.js') && scopeField(file, 'type') === 'module');
  return isModule ? { url: toUrl(file), format: 'module' } : undefined;
}

export function shortenImport(root: string, memory: ResolutionMemory | undefined): void {
  let rootUrl: string | undefined;
  // A package answers the same specifier alike, whichever folder it comes from, but for how that is spelled.
  const byPackage = new Map<string, Resolution>();
  interceptImports((request, next) => {
    const { specifier, parentURL = '', attributes } = request;
    const isPlain =
      parentURL.startsWith((rootUrl ??= `${toUrl(root)}/`)) &&
      !/[?#]/.test(parentURL) &&
      !attributes?.type &&
      !hasImportHooks();
    if (!isPlain || isBuiltin(specifier)) return next(request);
    const folderURL = parentURL.slice(0, parentURL.lastIndexOf('/'));
    const resolve = (): Resolution => {
      const folder = toPath(folderURL);
      const found = packageFor(specifier, folder);
      if (!found) return relativeModule(specifier, folder) ?? (next(request) as Resolution);
      const key = `${isCaseBlind ? folder : found.path}|${specifier}`;
      const resolution = byPackage.get(key) ?? (next(request) as Resolution);
      byPackage.set(key, resolution);
      return { ...resolution };
    };
    return bare(memory ? memory.import(folderURL, specifier, resolve) : resolve());
  });
}
