// Names the rule in the error of a module that is not found because the build has left it out.
import path from 'node:path';
import { codeOf } from '../base/errors.ts';
import { packageNameOf } from '../base/package-name.ts';
import { isWithin } from '../base/paths.ts';
import { interceptRequire } from '../node/modules/commonjs.ts';
import { interceptImports, unlessResolved } from '../node/modules/import-chain.ts';
import { noteRethrow } from '../node/processes/endings.ts';
import { toPath } from '../node/urls.ts';
import { watchMisses } from '../tree/lookups.ts';
import { type Mount, pathInTree } from '../tree/mounts.ts';
import type { Miss } from '../tree/tree.ts';
import { explainAbsence, explainDropped, isLeftOut } from './files.ts';

const ENDINGS = ['', '.js', '.json', '.node', '.ts'];

const isNotFound = (error: unknown): error is Error => codeOf(error)?.endsWith('MODULE_NOT_FOUND') === true;

function rethrowWith(error: unknown, hint: string | false | undefined): never {
  if (hint && error instanceof Error) {
    const message = error.message.replace(/$/m, () => ` (${hint})`);
    Object.assign(error, { stack: error.stack?.replace(error.message, () => message), message });
  }
  noteRethrow(error);
  throw error;
}

/** The path in the tree that a specifier asks for, if that was left out. `from` is the file that asks. */
function leftOutFor(mount: Mount, specifier: string, from: string): string | undefined {
  const file = packageNameOf(specifier) ? undefined : path.resolve(from, '..', specifier);
  if (!isWithin(file ?? from, mount.path)) return undefined;
  const names = file ? ENDINGS.map((ending) => pathInTree(file, mount.path) + ending) : [`node_modules/${specifier}`];
  return names.find((name) => isLeftOut(mount, name));
}

export function explainAbsentModules(mount: Mount): void {
  const fail = (error: unknown, wanted: string | undefined): never =>
    rethrowWith(error, wanted && isNotFound(error) && explainAbsence(mount, wanted));
  interceptRequire((next) => (specifier, parent, isMain, options) => {
    const wanted = typeof specifier === 'string' && leftOutFor(mount, specifier, String(parent?.filename));
    // Node shows the line that threw last, so no other error is caught.
    if (!wanted) return next(specifier, parent, isMain, options);
    try {
      return next(specifier, parent, isMain, options);
    } catch (error) {
      return fail(error, wanted);
    }
  });
  const pathOf = (text = ''): string => (text.startsWith('file:') ? toPath(text) : text);
  interceptImports((request, next) => {
    const wanted = (): string | undefined => leftOutFor(mount, pathOf(request.specifier), pathOf(request.parentURL));
    const explain = (error: unknown): never => fail(error, isNotFound(error) ? wanted() : undefined);
    return unlessResolved(() => next(request), explain);
  });
}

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
    return unlessResolved(() => next(request), explain);
  });
}
