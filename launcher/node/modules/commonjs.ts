// The loader of CommonJS. Node has no public hook that covers all of it on every supported release, so this uses the
// members of node:module that tools such as tsx rely on. It works with the door shut too.
import { fs } from '../../base/fs.ts';
import { isDoorOpen } from '../door.ts';
import { internal } from '../internals.ts';
import { type Internal, wrap } from '../wrap.ts';

export const commonJsLoader = (): Internal =>
  isDoorOpen() ? internal('internal/modules/cjs/loader').Module : process.getBuiltinModule('node:module');

export const isBuiltin = (specifier: string): boolean => commonJsLoader().isBuiltin(specifier);
export const requireFrom = (file: string): NodeJS.Require => commonJsLoader().createRequire(file);

/** The module that asks. Apps pass their own objects too. */
export type Requirer = Partial<Pick<NodeJS.Module, 'filename' | 'path' | 'paths'>> | null | undefined;
export type RequireResolver = (
  specifier: string,
  parent: Requirer,
  isMain: boolean,
  options?: { paths?: unknown },
) => string;

/** The interceptor that is added last is asked first. */
export function interceptRequire(intercept: (next: RequireResolver) => RequireResolver): void {
  const Module = commonJsLoader();
  wrap(Module, '_resolveFilename', (original) => intercept(original.bind(Module)));
}

export const requirerAt = (file: string): Requirer =>
  Object.assign(new (commonJsLoader())(file), { filename: file, paths: [] });

/** Where `formatOf` gives "module" or "commonjs", a file with such an extension is run as JavaScript of that kind. */
export function requireAs(extensions: string[], formatOf: (file: string) => string | undefined): void {
  const loaders = commonJsLoader()._extensions;
  for (const extension of extensions) {
    const usual = loaders[extension] ?? loaders['.js'];
    loaders[extension] = (module: Internal, file: string): unknown => {
      const format = formatOf(file);
      return format ? module._compile(fs.readFileSync(file, 'utf8'), file, format) : usual(module, file);
    };
  }
}

export const usualSearchPaths = (folder: string): string[] => commonJsLoader()._nodeModulePaths(folder);

export const requiredFiles = (): string[] => Object.keys(commonJsLoader()._cache);

/** Has Node read NODE_PATH again. */
export const renewGlobalPaths = (): void => commonJsLoader()._initPaths();

/** Returns a function that gives the extensions that `require` tries, or nothing while an app has hooked its search. */
export function watchRequireRules(): () => string | undefined {
  const [Module, nodeFs] = [commonJsLoader(), internal('fs')];
  const below = (): unknown[] => [
    Module._findPath,
    Module._resolveLookupPaths,
    Module._nodeModulePaths,
    Module._stat,
    Module._readPackage,
    nodeFs.realpathSync,
  ];
  const usual = below();
  return () => (below().every((hook, i) => hook === usual[i]) ? `${Object.keys(Module._extensions)}` : undefined);
}
