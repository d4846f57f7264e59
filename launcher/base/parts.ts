// Code that a normal start does not need lies in parts: files beside launcher.cjs, compiled on first use. The bundler
// makes one of whatever is imported `with { loading: 'on demand' }`, and turns such imports into calls of `onDemand`.
import { FRAME_FOLDER } from './frames.ts';

type PartBody = (module: object, require: unknown) => void;
type PartCompiler = (filename: string, read: () => Buffer) => PartBody | undefined;

/** Each part's exports are a list. The core is part 0. */
const loaded: unknown[][] = [];
let coreExports: () => unknown[];
let readPart: (fileName: string) => Buffer;
let compilePart: PartCompiler | undefined;

/** The bundler adds the call. */
export function shareCore(exports: () => unknown[]): void {
  coreExports = exports;
}

export function readPartsWith(read: typeof readPart): void {
  readPart = read;
}

/** Lets the start-up cache supply parts. Where it gives nothing, they are compiled as usual. */
export function compilePartsWith(compile: PartCompiler): void {
  compilePart = compile;
}

/** The text that the bundler has made of a file in entries/, for another thread or process to run. */
export const entryText = (name: 'attach' | 'preload'): string => readPart(`${name}.cjs`).toString();

function load(part: number): unknown[] {
  if (part === 0) return coreExports();
  const module = { exports: [] };
  const name = `part-${part}.cjs`;
  const [filename, read] = [FRAME_FOLDER + name, (): Buffer => readPart(name)];
  const body =
    compilePart?.(filename, read) ??
    process.getBuiltinModule('node:vm').compileFunction(read().toString(), ['module', 'require'], { filename });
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
