// Has modules compiled with V8 code from an earlier run, and makes such code.
import { bare, shielded } from '../../base/built-ins.ts';
import { attempt } from '../../base/errors.ts';
import { textIn } from '../../base/fs.ts';
import { isWithin } from '../../base/paths.ts';
import { binding, internal, whenLoaded } from '../internals.ts';
import { type Internal, wrap } from '../wrap.ts';
import { commonJsLoader } from './commonjs.ts';
import { esModuleLoader } from './imports.ts';
import { takeLastRead } from './loader-reads.ts';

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

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname'];

/**
 * V8 keeps what it has compiled, and finds it again by the source, the name and the options. So the code is only handed to
 * V8, with the options that Node will use, and Node then compiles and runs the module as always.
 */
export function supplyCommonJs(root: string, supply: CodeSupplier): void {
  const { compileFunction, containsModuleSyntax } = binding('contextify');
  const options = binding('symbols').vm_dynamic_import_default_internal;
  const compile = (source: string, filename: string, code: Buffer | undefined, wantsCode: boolean): Internal =>
    compileFunction(source, filename, 0, 0, code, wantsCode, undefined, [], PARAMETERS, options);
  const prepare = shielded((filename: string): void => {
    const source = isWithin(filename, root) && (takeLastRead(filename) ?? textIn(filename));
    const { code, learn } = (source && supply(filename, source)) || {};
    if (!source || (!code && (!learn || containsModuleSyntax(source, filename, filename)))) return;
    // Whatever is wrong with the source is for Node to report.
    const compiled = attempt(() => compile(source, filename, code, false));
    if (compiled && (!code || compiled.cachedDataRejected)) {
      learn?.(() => compile(source, filename, undefined, true).cachedData);
    }
  });
  // A wrapper would stay on the stack while the module runs, and crowd out a frame of the app's. A getter has returned by then.
  const { prototype } = commonJsLoader();
  const usual = bare({ value: prototype._compile, writable: true, enumerable: true, configurable: true });
  function get(this: NodeJS.Module): unknown {
    if (typeof this.filename === 'string') prepare(this.filename);
    return usual.value;
  }
  function set(this: object, value: unknown): void {
    Object.defineProperty(this, '_compile', bare({ ...usual, value }));
  }
  Object.defineProperty(prototype, '_compile', bare({ get, set }));
}

/** As Node compiles an ES module, it notes the source map, and fills the compile cache that the app has asked for. */
const isForNode = (source: string): boolean =>
  (process.sourceMapsEnabled && source.includes('sourceMappingURL=')) ||
  Boolean(internal('internal/modules/helpers').getCompileCacheDir?.());

function adaptModuleCompiler(supply: CodeSupplier, utils: Internal): void {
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
    const { code, learn } = (isUsers && !isForNode(source) && supply(url, source)) || {};
    // Whatever V8 has against the code, Node can still compile the source.
    const cached = code && attempt(() => fromCode(url, source, code, context?.isMain));
    if (cached) return cached;
    // Node cannot serialize a module that has run. Compiled again, it shares the first one's code inside V8.
    learn?.(() => new ModuleWrap(url, undefined, source, 0, 0, defaultOptions).createCachedData());
    return original(...args);
  });
}

export function supplyEsModules(supply: CodeSupplier): void {
  whenLoaded('internal/modules/esm/utils', (utils) => adaptModuleCompiler(supply, utils));
}

/** Node 20's V8 gives code neither the name nor the options that it is loaded with, and `import()` needs those. */
export function canMoveCode(): boolean {
  const { Script } = process.getBuiltinModule('node:vm');
  const source = 'new Error().stack';
  const cachedData = new Script(source, { filename: 'before' }).createCachedData();
  return String(new Script(source, { filename: 'moved', cachedData }).runInThisContext()).includes('moved');
}
