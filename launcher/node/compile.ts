// Compiles modules with V8 code from an earlier run, and makes such code.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { borrow } from '../base/scratch.ts';
import { commonJsLoader } from './commonjs.ts';
import { esModuleLoader, whenEsModuleLoaderIsUsed } from './imports.ts';
import { binding, internal, whenLoaded } from './internals.ts';
import { type Internal, wrap } from './wrap.ts';

export interface CachedCode {
  /** It may lie in borrowed memory. */
  code: Buffer | undefined;
  /** Set where new code is wanted. It is given the function that makes the code, to be called after start-up. */
  learn: ((serialize: () => Buffer) => void) | undefined;
}

/** Given a module's path or URL, and its source. Undefined leaves the module to Node. */
export type CodeSupplier = (location: string, source: string) => CachedCode | undefined;

/** Where Node keeps what tells it how to serve a script's import() and import.meta. */
const optionsSlot = (): symbol => binding('util').privateSymbols.host_defined_option_symbol;

/** Node notes a source map as it compiles, so a module that needs one is left to Node. */
const needsSourceMap = (source: string): boolean => process.sourceMapsEnabled && source.includes('sourceMappingURL=');

const PARAMETERS = 'exports, require, module, __filename, __dirname';

/** The text that V8 shows for the function that Node compiles. The line that it adds is offset again. */
const wrapperOf = (parameters: string): [string, string] => [`(function (${parameters}) {\n`, '\n})'];
const [START, END] = wrapperOf(PARAMETERS);

let decoded: [source: string, wrapped: string] | undefined;

/** Decodes what may be a CommonJS module as a slice of its wrapped text, so that compiling it takes no second copy. */
export function decodeModule(size: number, fill: (target: Buffer) => unknown): string | undefined {
  const bytes = borrow(START.length + size + END.length);
  bytes.write(START);
  bytes.write(END, START.length + size);
  if (!fill(bytes.subarray(START.length, START.length + size))) return undefined;
  const wrapped = bytes.toString();
  decoded = [wrapped.slice(START.length, -END.length), wrapped];
  return decoded[0];
}

function wrappedText(source: string, parameters: string): string {
  if (source.startsWith('#!')) return wrapperOf(parameters).join(`//${source.slice(2)}`);
  return parameters === PARAMETERS && source === decoded?.[0] ? decoded[1] : wrapperOf(parameters).join(source);
}

/** The function of `parameters` that a source is the body of. Undefined where that is left to Node, or is not valid. */
export function compileWithCode<T>(
  source: string,
  filename: string,
  parameters: string,
  { code, learn }: CachedCode,
): T | undefined {
  const { makeContextifyScript, runScriptInThisContext } = internal('internal/vm');
  const defaultImport = binding('symbols').vm_dynamic_import_default_internal;
  // Text that closes the wrapper and opens another would pass inside it, and is a syntax error to Node.
  if (!code && !(learn && attempt(() => process.getBuiltinModule('node:vm').compileFunction(source)))) return undefined;
  const wrapped = wrappedText(source, parameters);
  // A syntax error, or an ES module in disguise, is for Node to report or to run.
  const script = attempt(() =>
    makeContextifyScript(wrapped, filename, -1, 0, code, false, undefined, defaultImport, defaultImport),
  );
  if (script && (!code || script.cachedDataRejected)) learn?.(() => script.createCachedData());
  return script && runScriptInThisContext(script, true, false);
}

function supplyCommonJs(supply: CodeSupplier): void {
  const Module = commonJsLoader();
  const helpers = internal('internal/modules/helpers');
  const { kIsExecuting } = internal('internal/modules/cjs/loader');
  const [usualWrap, usualStart, usualEnd] = [Module.wrap, ...Module.wrapper];
  wrap(Module.prototype, '_compile', (original) => {
    return function (source, filename, format) {
      const isUsual = Module.wrap === usualWrap && Module.wrapper[0] === usualStart && Module.wrapper[1] === usualEnd;
      const isPlain = typeof filename === 'string' && typeof source === 'string' && (!format || format === 'commonjs');
      const cached = isUsual && isPlain && !needsSourceMap(source) && supply(filename, source);
      const body = cached && compileWithCode<Internal>(source, filename, PARAMETERS, cached);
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

function supplyEsModules(supply: CodeSupplier, utils: Internal): void {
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
    const { code, learn } = (isUsers && !needsSourceMap(source) && supply(url, source)) || {};
    const cached = code && attempt(() => fromCode(url, source, code, context?.isMain));
    if (cached) return cached;
    // Node cannot serialize a module that has run. Compiled again, it shares the first one's code inside V8.
    learn?.(() => new ModuleWrap(url, undefined, source, 0, 0, defaultOptions).createCachedData());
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

export function supplyCode(forCommonJs: CodeSupplier, forEsModules: CodeSupplier): void {
  allowImportFromCachedCode();
  supplyCommonJs(forCommonJs);
  whenLoaded('internal/modules/esm/utils', (utils) => supplyEsModules(forEsModules, utils));
}

/** Node 20's V8 keeps the file name that code was made under, so there code serves only at the same path. */
export function canMoveCode(): boolean {
  const { Script } = process.getBuiltinModule('node:vm');
  const source = 'new Error().stack';
  const cachedData = new Script(source, { filename: 'before' }).createCachedData();
  return String(new Script(source, { filename: 'moved', cachedData }).runInThisContext()).includes('moved');
}
