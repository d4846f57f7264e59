import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { unless } from '../base/errors.ts';
import { packageNameOf } from '../base/package-name.ts';
import { interceptRequire, isBuiltin, requirerAt } from '../node/modules/commonjs.ts';
import { interceptImports } from '../node/modules/import-chain.ts';
import { legacyMain } from '../node/modules/legacy-main.ts';
import { fileAt } from '../node/urls.ts';
import { manifestIn } from './packages.ts';

export interface Target {
  folder: string;
  /** What the bare name leads to if package.json names nothing. */
  fallback?: string;
}

/** Says which package folder answers a name for the code in a file. Undefined leaves it to Node. */
export type PackageFinder = (name: string, asker: string) => Target | undefined;

/** The specifier, and the file to resolve it from, that make Node load from a given folder by its usual rules. */
interface Move {
  request: string;
  from: string;
}

function redirect(specifier: string, asker: string, find: PackageFinder): Move | undefined {
  const name = packageNameOf(specifier);
  const target = name && !path.isAbsolute(specifier) && !isBuiltin(specifier) && find(name, asker);
  if (!target) return undefined;
  const { folder, fallback } = target;
  const subpath = specifier.slice(name.length);
  const manifest = manifestIn(folder) ?? {};
  // A package that asks for itself by name gets its own `exports` applied.
  if (manifest.exports != null && manifest.name) {
    return { request: manifest.name + subpath, from: path.join(folder, 'package.json') };
  }
  const request = subpath ? folder + subpath : (legacyMain(folder, manifest.main) ?? fallback ?? folder);
  return { request, from: asker };
}

export function redirectPackages(find: PackageFinder): void {
  interceptRequire((next) => (request, parent, isMain, options) => {
    const paths: unknown[] | undefined = Array.isArray(options?.paths) ? options.paths : undefined;
    const askers = paths
      ? paths.map((start) => typeof start === 'string' && path.resolve(start, 'index.js'))
      : [parent?.filename];
    const moves = askers.map((each) => each && typeof request === 'string' && redirect(request, each, find));
    const first = moves.findIndex(Boolean);
    if (first < 0 || (options?.paths && !paths)) return next(request, parent, isMain, options);
    const before = { ...options, paths: paths?.slice(0, first) };
    const earlier = first > 0 && unless(['MODULE_NOT_FOUND'], () => next(request, parent, isMain, before));
    if (earlier) return earlier;
    const [asker, moved] = [askers[first], moves[first] as Move];
    const standIn = moved.from === asker ? parent : requirerAt(moved.from);
    return next(moved.request, standIn, isMain, options && { ...options, paths: undefined });
  });
  interceptImports((request, next) => {
    const asker = fileAt(request.parentURL);
    const moved = asker && redirect(request.specifier, asker, find);
    if (!moved) return next(request);
    if (moved.from === asker && path.isAbsolute(moved.request)) {
      return next({ ...request, specifier: pathToFileURL(moved.request).href });
    }
    return next({ ...request, specifier: moved.request, parentURL: pathToFileURL(moved.from).href });
  });
}
