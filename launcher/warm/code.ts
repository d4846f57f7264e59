// A V8 code cache that is made after start-up, so that it holds the functions that start-up calls.
// Node's own compile cache is made before a module runs, and holds only its top level.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { esModuleLoader, whenEsModuleLoaderIsUsed } from '../node/imports.ts';
import { commonJsModule } from '../node/loaders.ts';
import { binding, type Internal, internal, whenLoaded, wrap } from '../node/internals.ts';
import { compilePartsWith } from '../base/parts.ts';
import { crc32 } from '../zip/zlib.ts';
import type { WarmSession } from './session.ts';

// The text that V8 shows for the function that Node compiles. The line that it adds is offset again.
const WRAPPER = '(function (exports, require, module, __filename, __dirname) {\n';

/** Where Node keeps what tells it how to serve a script's import() and import.meta. */
const optionsSlot = (): symbol => binding('util').privateSymbols.host_defined_option_symbol;

/** Node notes a source map as it compiles, so a module that needs one is left to Node. */
const needsSourceMap = (source: string): boolean => process.sourceMapsEnabled && source.includes('sourceMappingURL=');

/** V8 compares only the length of the source, and an app's hooks may have changed it. */
function storedCode({ store }: WarmSession, key: string, sourceCrc: number): Buffer | undefined {
  const blob = store.index.code[key];
  return blob?.[3] === sourceCrc ? store.read(blob) : undefined;
}

/** The function that `wrapper` makes of a source. Undefined where it is not cached and will not be, or is not valid. */
function compile(session: WarmSession, key: string, source: string, filename: string, wrapper: string): Internal {
  const { makeContextifyScript, runScriptInThisContext } = internal('internal/vm');
  const defaultImport = binding('symbols').vm_dynamic_import_default_internal;
  const sourceCrc = crc32(source);
  const code = storedCode(session, key, sourceCrc);
  if (!code && !session.isLearning) return undefined;
  // Text that closes the wrapper and opens another would pass inside it, and is a syntax error to Node.
  if (!code && !attempt(() => process.getBuiltinModule('node:vm').compileFunction(source))) return undefined;
  const wrapped = `${wrapper}${source.startsWith('#!') ? `//${source.slice(2)}` : source}\n})`;
  // A syntax error, or an ES module in disguise, is for Node to report or to run.
  const script = attempt(() =>
    makeContextifyScript(wrapped, filename, -1, 0, code, false, undefined, defaultImport, defaultImport),
  );
  if (script && (!code || script.cachedDataRejected) && session.isLearning) {
    session.newCode.set(key, [sourceCrc, () => script.createCachedData(), source.length]);
    session.miss(source.length);
  }
  return script && runScriptInThisContext(script, true, false);
}

function cacheParts(session: WarmSession): void {
  compilePartsWith((filename, read) => {
    const stored = session.store.index.files[filename];
    const source = (stored && session.store.read(stored)) ?? read();
    if (!stored) session.newFiles.set(filename, [() => source, false, source.length]);
    return compile(session, filename, source.toString(), filename, '(function (module, require) {\n');
  });
}

function cacheCommonJs(session: WarmSession): void {
  const Module = commonJsModule();
  const helpers = internal('internal/modules/helpers');
  const { kIsExecuting } = internal('internal/modules/cjs/loader');
  const [usualWrap, usualStart, usualEnd] = [Module.wrap, ...Module.wrapper];
  wrap(Module.prototype, '_compile', (original) => {
    return function (source, filename, format) {
      const key = typeof filename === 'string' && typeof source === 'string' && session.keyOf(filename);
      const isUsual = Module.wrap === usualWrap && Module.wrapper[0] === usualStart && Module.wrapper[1] === usualEnd;
      const body =
        key &&
        isUsual &&
        !session.isInspected &&
        (!format || format === 'commonjs') &&
        !needsSourceMap(source) &&
        compile(session, key, source, filename, WRAPPER);
      if (!body) return original.call(this, source, filename, format);
      helpers.setHasStartedUserCJSExecution?.();
      this[kIsExecuting] = true;
      const result = body.call(
        this.exports,
        this.exports,
        helpers.makeRequireFunction(this),
        this,
        filename,
        path.dirname(filename),
      );
      this[kIsExecuting] = false;
      return result;
    };
  });
}

function cacheEsModules(session: WarmSession, utils: Internal): void {
  const { ModuleWrap } = binding('module_wrap');
  const defaultOptions = binding('symbols').source_text_module_default_hdo;

  function fromCode(url: string, source: string, code: Buffer, isMain: boolean | undefined): Internal {
    const module = new ModuleWrap(url, undefined, source, 0, 0, code);
    if (isMain) module.isMain = true;
    // Given code, Node takes the module for one of node:vm's. These make import() and import.meta the usual ones.
    utils.registerModule(module, {
      importModuleDynamically: (specifier: string, _referrer: unknown, ...rest: unknown[]) =>
        esModuleLoader().import(specifier, url, ...rest),
    });
    module[optionsSlot()] = defaultOptions;
    return module;
  }

  wrap(utils, 'compileSourceTextModule', (original) => (...args) => {
    const [url, source, purpose, context] = args;
    // Node also compiles wrappers of its own here, such as a wasm module's.
    const isUsers = purpose && purpose === (utils.SourceTextModuleTypes?.kUser ?? purpose);
    if (!isUsers || !url.startsWith(`${session.mount.url}/`) || url.includes('?') || needsSourceMap(source)) {
      return original(...args);
    }

    const key = `import ${url.slice(session.mount.url.length)}`;
    const sourceCrc = crc32(source);
    const code = storedCode(session, key, sourceCrc);
    const cached = code && attempt(() => fromCode(url, source, code, context?.isMain));
    if (cached) return cached;
    if (session.isLearning) {
      // Node cannot serialize a module that has run. Compiled again, it shares the first one's code inside V8.
      session.newCode.set(key, [
        sourceCrc,
        () => new ModuleWrap(url, undefined, source, 0, 0, defaultOptions).createCachedData(),
        source.length,
      ]);
      session.miss(source.length);
    }
    return original(...args);
  });
}

/**
 * Node 20's V8 drops the host's options from cached code. Node then falls back on those of the global object, as it also
 * does for an import() that no script made, which it has to go on refusing.
 */
function allowImportFromCachedCode(): void {
  (globalThis as Internal)[optionsSlot()] ??= binding('symbols').vm_dynamic_import_default_internal;
  whenEsModuleLoaderIsUsed((loader) =>
    wrap(loader, 'import', (original) => (...args) => {
      const hasNoScript = args[1] === undefined || String(args[1]).startsWith('node:');
      const isStray = hasNoScript && binding('util').getCallerLocation()?.[2] === 'node:internal/modules/esm/utils';
      if (isStray) throw new (internal('internal/errors').codes.ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING)();
      return original.apply(loader, args);
    }),
  );
}

export function cacheCode(session: WarmSession): void {
  allowImportFromCachedCode();
  cacheParts(session);
  cacheCommonJs(session);
  whenLoaded('internal/modules/esm/utils', (utils) => cacheEsModules(session, utils));
}
