import { interceptRequire } from '../node/modules/commonjs.ts';
import { afterResolving, interceptImports } from '../node/modules/import-chain.ts';
import { watchMisses } from '../tree/lookups.ts';
import type { Miss } from '../tree/tree.ts';
import { explainDropped } from './dropped-files.ts';
import { isNotFound, rethrowWith } from './modules.ts';

/** Says so in the error of a module that is not found because `slim` left it out. */
export function explainMissingModules(): void {
  let misses: Miss[] = [];
  watchMisses((miss) => misses.length < 100 && misses.push(miss));
  const explain = (error: unknown): never =>
    rethrowWith(error, isNotFound(error) && misses.map(explainDropped).find(Boolean));
  interceptRequire((next) => (...args) => {
    misses = [];
    try {
      return next(...args);
    } catch (error) {
      return explain(error);
    }
  });
  interceptImports((request, next) => {
    misses = [];
    return afterResolving(
      () => next(request),
      (resolution) => resolution,
      explain,
    );
  });
}
