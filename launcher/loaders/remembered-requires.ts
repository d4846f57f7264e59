import path from 'node:path';
import { isWithin } from '../base/paths.ts';
import { interceptRequire, watchRequireRules } from '../node/modules/commonjs.ts';
import { absolutePath } from '../tree/mounts.ts';
import { defaultSearchPaths } from './loaders.ts';
import { packageFor, type ResolutionMemory } from './short-cuts.ts';

function hasOwnSearchPaths(folder: string, paths: string[] | undefined): boolean {
  const usual = defaultSearchPaths(folder);
  return usual.length !== paths?.length || usual.some((each, i) => each !== paths[i]);
}

/** Node's resolution of `require` is already cheap on a tree in memory. Only the memory of earlier runs beats it. */
export function shortenRequire(root: string, memory: ResolutionMemory): void {
  const usualRules = watchRequireRules();
  interceptRequire((next) => (request, parent, isMain, options) => {
    const resolve = (): string => next(request, parent, isMain, options);
    const folder =
      typeof parent?.filename === 'string' && parent.filename.slice(0, parent.filename.lastIndexOf(path.sep));
    const isPacked = folder && folder === parent?.path && isWithin(folder, root) && typeof request === 'string';
    const extensions = isPacked && options === undefined && usualRules();
    if (!extensions) return resolve();
    const isPath = request[0] === '.' || path.isAbsolute(request);
    if (!isPath && hasOwnSearchPaths(folder, parent?.paths)) return resolve();
    // NODE_PATH, and whatever else lies outside the tree, can differ in the next run.
    const dependsOnTreeAlone = (file: string): boolean => {
      if (isPath) return isWithin(path.resolve(folder, request), root);
      const found = packageFor(request, folder);
      return found !== undefined && isWithin(file, absolutePath(found));
    };
    return memory.require(folder, request, extensions, resolve, dependsOnTreeAlone);
  });
}
