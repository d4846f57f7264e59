// Does, once the trees are there, what Node would have done with --require, --experimental-loader and --import.
import path from 'node:path';
import { packageNameOf } from '../../base/package-name.ts';
import { isDoorOpen } from '../door.ts';
import { internal, nodeOption } from '../internals.ts';
import { toUrl } from '../urls.ts';
import type { Internal } from '../wrap.ts';
import { commonJsLoader, requireFrom } from './commonjs.ts';
import type { Resolution } from './import-chain.ts';
import { esModuleLoader } from './imports.ts';

/** A module that is made in memory, for the sake of its `import`. */
function moduleOf(source: string, file: string, format: string): Internal {
  const module = new (commonJsLoader())(file);
  module._compile(source, file, format);
  return module.exports;
}

export const importPublicly = (url: string): Promise<unknown> =>
  moduleOf('module.exports = (url) => import(url);', path.resolve('[boot-pack].cjs'), 'commonjs')(url);

export function resolveImport(specifier: string, parent: string): string {
  if (!isDoorOpen()) {
    if (!packageNameOf(specifier) && !specifier.startsWith('#')) return new URL(specifier, toUrl(parent)).href;
    return moduleOf('export const { resolve } = import.meta;', `${parent}.mjs`, 'module').resolve(specifier);
  }
  const loader = esModuleLoader();
  const resolution: Resolution = loader.getOrCreateModuleJob
    ? loader.resolveSync(toUrl(parent), { specifier })
    : loader.resolveSync(specifier, toUrl(parent));
  return resolution.url;
}

export interface Preloads {
  requires: string[];
  loaders: string[];
  imports: string[];
}

export function preloadThen({ requires, loaders, imports }: Preloads, runEntry: () => void): void {
  if (isDoorOpen()) {
    if (requires.length > 0) commonJsLoader()._preloadModules(requires);
    for (const hooks of loaders) esModuleLoader().register(hooks, internal('internal/util').getCWDURL().href);
    // Node imports what is in this list before the entry point, and hands out the list itself.
    for (const url of imports) nodeOption('--import').push(url);
    return runEntry();
  }
  const here = path.resolve('[boot-pack].cjs');
  for (const file of requires) requireFrom(here)(file);
  for (const hooks of loaders) commonJsLoader().register(hooks, toUrl(here));
  if (imports.length === 0) return runEntry();
  // The entry point runs outside the promise, so that what it throws is an uncaught exception.
  void imports
    .reduce<Promise<unknown>>((earlier, url) => earlier.then(() => importPublicly(url)), Promise.resolve())
    .then(() => process.nextTick(runEntry));
}
