import path from 'node:path';
import { bare } from '../../base/built-ins.ts';
import { parseJson } from '../../base/errors.ts';
import { pathText } from '../../base/paths.ts';
import { binding } from '../internals.ts';
import { fileAt, toPath } from '../urls.ts';
import { wrap } from '../wrap.ts';
import { enclosingPackage } from './enclosing-package.ts';
import type { LoaderView } from './loader-view.ts';

/** The fields of a package.json in the order in which Node's native reader returns them. */
type Fields = [
  name: string | undefined,
  main: string | undefined,
  type: string,
  imports: unknown,
  exports: unknown,
  path: string,
  isPrivate: boolean | undefined,
];

let view: LoaderView;

export function readManifestsThrough(given: LoaderView): void {
  view = given;
}

const parsed = new Map<string, Fields | null>();

function toFields(file: string, text: string): Fields | undefined {
  const json = parseJson(text);
  if (typeof json !== 'object' || json === null || Array.isArray(json)) return undefined;
  const { name, main, type = 'none' } = bare(json);
  if (typeof (name ?? '') !== 'string' || typeof type !== 'string') return undefined;
  // Node parses these two only when it is handed JSON text, so handing it the objects saves that on every lookup.
  const targets = (value: unknown): unknown =>
    typeof value === 'string' || typeof value === 'object' ? (value ?? undefined) : undefined;
  return [
    name ?? undefined,
    typeof main === 'string' ? main : undefined,
    type === 'module' || type === 'commonjs' ? type : 'none',
    targets(json.imports),
    targets(json.exports),
    file,
    typeof json.private === 'boolean' ? json.private : undefined,
  ];
}

function read(file: string, circumstance?: () => string): Fields | null | undefined {
  const known = parsed.get(file);
  if (known !== undefined) return known;
  const text = view.manifestText(file);
  if (text === undefined) return undefined;
  const fields = text === null ? null : toFields(file, text);
  if (fields === undefined) {
    const message = `Invalid package config ${file}${circumstance?.() ?? ''}.`;
    throw Object.assign(new Error(message), { code: 'ERR_INVALID_PACKAGE_CONFIG' });
  }
  if (view.rootOf(file)) parsed.set(file, fields);
  return fields;
}

const pathOf = (location: string): string =>
  location.startsWith('file:') ? toPath(location) : location.replace(/^\\\\\?\\/, '');

const folderAt = (file: string): string => (file.endsWith(path.sep) ? file.slice(0, -1) : path.dirname(file));

/** By folder, as a path or as a URL. */
const scopes = new Map<string, Fields | string>();

/** The package.json that governs a file, or the path where the search ended. Undefined outside the trees. */
function scopeOf(location: string): Fields | string | undefined {
  const key = location.slice(0, Math.max(location.lastIndexOf('/'), location.lastIndexOf(path.sep)));
  const scope = scopes.get(key) ?? findScope(location);
  if (scope) scopes.set(key, scope);
  return scope;
}

function findScope(location: string): Fields | string | undefined {
  const file = location.startsWith('file:') ? fileAt(location) : pathOf(location);
  const root = file && view.rootOf(file);
  if (!root) return undefined;
  for (let folder = folderAt(file); ; folder = path.dirname(folder)) {
    const manifest = `${folder}${path.sep}package.json`;
    if (folder.length < root.length || folder.endsWith(`${path.sep}node_modules`)) return manifest;
    const fields = read(manifest);
    if (fields) return fields;
  }
}

/** The name or the type in the package.json that governs a served file, or a folder that ends in a separator. */
export function scopeField(file: string, field: 'name' | 'type'): string | undefined {
  const scope = scopeOf(file);
  return typeof scope === 'object' ? scope[field === 'name' ? 0 : 2] : undefined;
}

/** Node 22 and later read package.json files in native code, through these functions. */
export function serveManifests(): void {
  const modules = binding('modules');
  wrap(modules, 'readPackageJSON', (native) => (...args) => {
    const [file, isImport, base, specifier] = args;
    const circumstance = (): string => (isImport && base ? ` while importing "${specifier}" from ${pathOf(base)}` : '');
    const fields = read(pathText(file)!, circumstance);
    return fields === undefined ? native.apply(modules, args) : (fields ?? undefined);
  });
  const typeOf = (scope: Fields | string): string | undefined =>
    typeof scope === 'string' || scope[2] === 'none' ? undefined : scope[2];
  const views: Record<string, (scope: Fields | string, location: string) => unknown> = {
    getPackageScopeConfig: (scope) => scope,
    getPackageType: typeOf,
    getNearestParentPackageJSON: (scope) => (typeof scope === 'string' ? undefined : scope),
    getNearestParentPackageJSONType: typeOf,
    getRootPackageJSON: (_scope, location) => enclosingPackage(location, read, (fields) => fields[6]),
  };
  for (const name of Object.keys(views)) {
    wrap(modules, name, (native) => (location) => {
      const scope = scopeOf(location);
      return scope === undefined ? native.call(modules, location) : views[name](scope, location);
    });
  }
}
