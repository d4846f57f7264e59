import { codeOf } from '../base/errors.ts';
import { afterResolving, interceptImports } from '../node/imports.ts';
import { commonJsModule } from '../node/loaders.ts';
import { wrap } from '../node/internals.ts';
import { readAll } from '../zip/content.ts';
import { watchMisses } from './lookups.ts';
import { type DirectoryNode, type Miss, unitOf } from './tree.ts';

const lists = new WeakMap<DirectoryNode, string[]>();

/** Says so if a path is missing because `slim` left it, or all that it held, out of the archive. */
export function explainDropped({ at, rest }: Miss): string | undefined {
  const unit = unitOf(at);
  const { tree, droppedList } = unit;
  if (!droppedList) return undefined;
  if (!lists.has(unit)) {
    lists.set(unit, JSON.parse(tree.guard(() => readAll(tree.archive.content(droppedList))).toString()));
  }
  const wanted = [at.path, ...rest.filter(Boolean)].join('/');
  const isDropped = lists.get(unit)!.some((name) => `${unit.path}/${name}/`.startsWith(`${wanted}/`));
  return isDropped ? `slim dropped ${wanted} from the archive; list it under bootpack.include to keep it` : undefined;
}

/** Adds the same explanation to the error of a module that is not found. */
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
  wrap(commonJsModule(), '_resolveFilename', (original) => {
    return function (...args) {
      misses = [];
      try {
        return original.apply(this, args);
      } catch (error) {
        return explain(error);
      }
    };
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
