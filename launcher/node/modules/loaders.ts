import { shielded } from '../../base/built-ins.ts';
import { pathText } from '../../base/paths.ts';
import { binding, freshCopy, internal } from '../internals.ts';
import { type Internal, wrap } from '../wrap.ts';
import { commonJsLoader } from './commonjs.ts';
import { replaceLoadedResolver } from './imports.ts';
import { serveLegacyMain } from './legacy-main.ts';
import type { LoaderView } from './loader-view.ts';
import { readManifestsThrough, serveManifests } from './package-json.ts';

/** Node 20's loaders keep the native functions that they saw when they were loaded. */
function adaptNode20(view: LoaderView, files: Internal, Module: Internal): void {
  wrap(files, 'internalModuleReadJSON', (native) => (file) => {
    const text = view.manifestText(pathText(file)!);
    return text === undefined ? native.call(files, file) : text === null ? [] : [text, true];
  });
  const readerId = 'internal/modules/package_json_reader';
  const [reader, freshReader] = [internal(readerId), freshCopy(readerId)];
  // Only for these trees: another archive's launcher, or the app, may have its own say on other paths.
  const forTrees = (name: string, earlier: Internal): unknown =>
    shielded((file: string, context: unknown) => (view.rootOf(file) ? freshReader[name] : earlier)(file, context));
  for (const name of ['read', 'readPackage', 'readPackageScope']) reader[name] = forTrees(name, reader[name]);
  replaceLoadedResolver();

  // These two setters announce themselves as experimental, which is no news to the app's user.
  const { emitWarning } = process;
  const stat = Module._stat;
  process.emitWarning = () => {};
  Module._stat = shielded((file: string): number => view.kindOf(file) ?? stat(file));
  Module._readPackage = forTrees('readPackage', Module._readPackage);
  process.emitWarning = emitWarning;
}

/** Lets Node's own loaders see the trees, so that resolution, its errors and every hook stay Node's. */
export function serveLoaders(view: LoaderView): void {
  const files = binding('fs');
  const Module = commonJsLoader();
  wrap(files, 'getFormatOfExtensionlessFile', (native) => (file) => {
    const head = view.headOf(file);
    if (!head) return native.call(files, file);
    const formats = binding('constants').internal;
    const isWasm = head.toString('latin1', 0, 4) === '\0asm';
    return isWasm ? formats.EXTENSIONLESS_FORMAT_WASM : formats.EXTENSIONLESS_FORMAT_JAVASCRIPT;
  });

  readManifestsThrough(view);
  if (files.internalModuleReadJSON) adaptNode20(view, files, Module);
  else serveManifests();
  serveLegacyMain(view);
  wrap(Module, '_nodeModulePaths', (original) => (from) => view.searchPathsOf(from, () => original.call(Module, from)));

  // Node 22 and 24 pick the loader of the entry point with a native function that they have kept.
  const entryPoints = 'internal/modules/run_main';
  if (Module.runMain === internal(entryPoints).executeUserEntryPoint) {
    Module.runMain = freshCopy(entryPoints).executeUserEntryPoint;
  }
}
