import { codeOf } from '../base/errors.ts';
import { interceptRequire } from '../node/commonjs.ts';
import { afterResolving, interceptImports } from '../node/import-chain.ts';
import { explainDropped } from '../tree/dropped.ts';
import { watchMisses } from '../tree/lookups.ts';
import type { Miss } from '../tree/tree.ts';

/** Says so in the error of a module that is not found because `slim` left it out. */
export function explainMissingModules(): void {
  let misses: Miss[] = [];
  watchMisses((miss) => misses.length < 100 && misses.push(miss));
  const explain = (error: unknown): never => {
    const hint = codeOf(error)?.endsWith('MODULE_NOT_FOUND') && misses.map(explainDropped).find(Boolean);
    if (hint && error instanceof Error) {
      const message = error.message.replace(/$/m, () => ` (${hint})`);
      Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message });
    }
    throw error;
  };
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
