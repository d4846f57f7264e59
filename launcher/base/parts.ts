// Code that a usual start does not need lies in parts: files beside launcher.cjs, compiled on first use. The bundler's
// table says what is in each, and it turns the import of another part's function into a call of `onDemand`.
import type { Script } from 'node:vm';

/** Before a launcher file's name in stack traces. Code that looks for its caller passes over Node's own frames. */
export const FRAME_FOLDER = 'node:internal/boot-pack/';

type PartBody = (module: object, require: unknown) => void;
type PartCompiler = (filename: string, read: () => Buffer) => Script;

/** Supplied by the bundler: the names by number, and how many can be needed before the start-up cache is open. */
declare const PART_NAMES: string;
declare const EARLY_PARTS: number;

/** V8's code for the core and the early parts, by number, and the scripts that had to do without. */
export interface LauncherCode {
  cached: (Buffer | undefined)[];
  compiled: (Script | undefined)[];
}

/** Each part's exports are a list. The core is part 0. */
const loaded: unknown[][] = [];
let coreExports: () => unknown[];
let readPart: (fileName: string) => Buffer;
let launcherCode: LauncherCode;
let partCompiler: PartCompiler | undefined;

/** The bundler adds the call. */
export function shareCore(exports: () => unknown[]): void {
  coreExports = exports;
}

export function readPartsWith(read: typeof readPart, code: LauncherCode): void {
  [readPart, launcherCode] = [read, code];
}

/** Lets the start-up cache supply parts. */
export function compilePartsWith(compile: PartCompiler): void {
  partCompiler = compile;
}

/** The text that the bundler has made of a file in stubs/, for another thread or process to run. */
export const entryText = (name: 'attach' | 'preload'): string => readPart(`${name}.cjs`).toString();

export const compilePart = (source: Buffer | string, filename: string, cachedData: Buffer | undefined): Script =>
  new (process.getBuiltinModule('node:vm').Script)(`(function(module,require){${source}\n})`, { filename, cachedData });

function load(part: number): unknown[] {
  if (part === 0) return coreExports();
  const module = { exports: [] };
  const name = `${PART_NAMES.split(',')[part]}.cjs`;
  const [filename, read] = [FRAME_FOLDER + name, (): Buffer => readPart(name)];
  const cachedData = launcherCode.cached[part];
  const script =
    part > EARLY_PARTS && partCompiler ? partCompiler(filename, read) : compilePart(read(), filename, cachedData);
  if (!cachedData && part <= EARLY_PARTS) launcherCode.compiled[part] = script;
  const body: PartBody = script.runInThisContext();
  Reflect.apply(body, undefined, [module, take]);
  return module.exports;
}

/** A part's `require`: it gives a built-in module, or one export of another part. */
function take(part: string | number, index = 0): unknown {
  return typeof part === 'string' ? process.getBuiltinModule(part) : (loaded[part] ??= load(part))[index];
}

export const onDemand =
  (part: number, index: number) =>
  (...args: unknown[]): unknown =>
    Reflect.apply(take(part, index) as () => unknown, undefined, args);
