import path from 'node:path';
import { binding, freshCopy, type Internal, internal, isLoaded, wrap } from './internals.ts';
import { IS_MISSING, packedKind } from '../tree/lookups.ts';
import { isWithin, locate, mountAt, mounts, pathText } from '../tree/mounts.ts';
import { serveLegacyMain } from './legacy-main.ts';
import { packedManifestText, serveManifests } from './package-json.ts';

export const commonJsModule = (): Internal => internal('internal/modules/cjs/loader').Module;

/** Set on Node 20 when its resolver of ES modules was loaded, and kept native functions, before launch. */
export let replacementResolver: Internal;

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

/**
 * Node looks for an imported package in each node_modules up to the root of the disk, one call after another.
 * Once such a walk has left a tree, this recognises each further step, so that it finds nothing above it.
 */
function walkAboveTrees(): (file: string) => boolean {
  let expected: string | undefined;
  return (file) => {
    const isAbove = file === expected || mounts.some(({ slot }) => file.startsWith(slot + NODE_MODULES));
    expected = undefined;
    // The folder above a home is anyone's, so there the walk is known by its last step inside.
    if (!isAbove && !(mounts[0]?.home && file.startsWith(mounts[0].path + NODE_MODULES))) return false;
    const at = file.lastIndexOf(NODE_MODULES);
    const folder = file.slice(0, at);
    if (folder.includes(path.sep)) expected = folder.slice(0, folder.lastIndexOf(path.sep)) + file.slice(at);
    return isAbove;
  };
}

const searchPaths = new Map<string, string[]>();

/** What `module.paths` is in a packed folder until the app changes it. */
export const defaultSearchPaths = (folder: string): string[] | undefined => searchPaths.get(folder);

function stopRequireAtRoot(Module: Internal): void {
  wrap(Module, '_nodeModulePaths', (original) => (from) => {
    let paths = searchPaths.get(from);
    if (!paths) {
      const all: string[] = original.call(Module, from);
      const mount = mountAt(all[0]);
      if (!mount || !isWithin(all[0], mount.path)) return all;
      paths = all.filter((folder) => isWithin(folder, mount.path));
      if (path.isAbsolute(from)) searchPaths.set(from, paths);
    }
    return paths.slice();
  });
}

/** Node 20's loaders keep the native functions that they saw when they were loaded. */
function adaptNode20(files: Internal, Module: Internal): void {
  wrap(files, 'internalModuleReadJSON', (native) => (file) => {
    const text = packedManifestText(file);
    return text === undefined ? native.call(files, file) : text === null ? [] : [text, true];
  });
  const readerId = 'internal/modules/package_json_reader';
  const [reader, freshReader] = [internal(readerId), freshCopy(readerId)];
  // Only for these trees: another archive's launcher, or the app, may have its own say on other paths.
  const forTrees = (name: string, earlier: Internal) => (file: string, context: unknown) =>
    (mountAt(file) ? freshReader[name] : earlier)(file, context);
  for (const name of ['read', 'readPackage', 'readPackageScope']) reader[name] = forTrees(name, reader[name]);
  if (isLoaded('internal/modules/esm/resolve')) replacementResolver = freshCopy('internal/modules/esm/resolve');

  // These two setters announce themselves as experimental, which is no news to the app's user.
  const { emitWarning } = process;
  const stat = Module._stat;
  process.emitWarning = () => {};
  Module._stat = (file: string): number => packedKind(file) ?? stat(file);
  Module._readPackage = forTrees('readPackage', Module._readPackage);
  process.emitWarning = emitWarning;
}

/** Lets Node's own loaders see the trees, so that resolution, its errors and every hook stay Node's. */
export function serveLoaders(): void {
  const files = binding('fs');
  const Module = commonJsModule();
  const isAboveTrees = walkAboveTrees();
  wrap(files, 'internalModuleStat', (native) => (...args) => {
    // The path is the last argument. Some releases pass a receiver before it.
    const file = pathText(args.at(-1))!;
    const kind = packedKind(file);
    if (kind !== undefined && kind !== IS_MISSING) return kind;
    return isAboveTrees(file) || kind !== undefined ? IS_MISSING : native.apply(files, args);
  });
  wrap(files, 'getFormatOfExtensionlessFile', (native) => (file) => {
    const node = locate(file);
    if (node?.kind !== 'file') return native.call(files, file);
    const formats = binding('constants').internal;
    const isWasm = node.tree.content(node).segment(0).toString('latin1', 0, 4) === '\0asm';
    return isWasm ? formats.EXTENSIONLESS_FORMAT_WASM : formats.EXTENSIONLESS_FORMAT_JAVASCRIPT;
  });

  if (files.internalModuleReadJSON) adaptNode20(files, Module);
  else serveManifests(binding('modules'));
  serveLegacyMain();
  stopRequireAtRoot(Module);

  // Node 22 and 24 pick the loader of the entry point with a native function that they have kept.
  const entryPoints = 'internal/modules/run_main';
  if (Module.runMain === internal(entryPoints).executeUserEntryPoint) {
    Module.runMain = freshCopy(entryPoints).executeUserEntryPoint;
  }
}
