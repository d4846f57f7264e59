import path from 'node:path';
import { fs, isFile } from '../base/fs.ts';
import { isWithin } from '../base/paths.ts';
import { requireAs } from '../node/modules/commonjs.ts';
import { interceptImports, type Resolution, whenResolved } from '../node/modules/import-chain.ts';
import { fileAt } from '../node/urls.ts';

const scopes = new Map<string, string>();
const types = new Map<string, string>();

/** The folder of the package.json that governs a folder, looking no higher than `root`. */
function scopeOf(folder: string, root: string): string {
  let scope = scopes.get(folder);
  if (!scope) {
    const isTop = folder.length <= root.length || isFile(path.join(folder, 'package.json'));
    scopes.set(folder, (scope = isTop ? folder : scopeOf(path.dirname(folder), root)));
  }
  return scope;
}

/** "module" or "commonjs". */
export function packageTypeOf(file: string, root: string): string {
  const scope = scopeOf(path.dirname(file), root);
  if (!types.has(scope)) {
    const manifest = path.join(scope, 'package.json');
    const type = isFile(manifest) && JSON.parse(fs.readFileSync(manifest, 'utf8').replace(/^\uFEFF/, '')).type;
    types.set(scope, type === 'module' ? type : 'commonjs');
  }
  return types.get(scope)!;
}

/** Has Node take a folder's .js files for ES modules, although the package.json on its disk does not say so. */
export function treatAsModules(scope: string): void {
  types.set(scope, 'module');
  const isModule = (file: string): boolean =>
    file.endsWith('.js') &&
    isWithin(file, scope) &&
    !file.includes(`${path.sep}node_modules${path.sep}`, scope.length) &&
    scopeOf(path.dirname(file), scope) === scope;
  requireAs(['.js'], (file) => (isModule(file) ? 'module' : undefined));
  const asModule = (found: Resolution): Resolution =>
    isModule(fileAt(found.url) ?? '') ? { ...found, format: 'module' } : found;
  interceptImports((request, next) => whenResolved(next(request), asModule));
}
