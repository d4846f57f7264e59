import { FRAME_PREFIX, LAUNCHER_FOLDER } from '../format/layout.ts';

/** Code that a normal start does not need. Each is a file of its own beside launcher.cjs, compiled on first use. */
export interface Parts {
  binName: typeof import('../start/bin-name.ts');
  children: typeof import('../processes/children.ts');
  copy: typeof import('../fs/copy.ts');
  directories: typeof import('../node/directories.ts');
  dropped: typeof import('../tree/dropped.ts');
  fileHandles: typeof import('../node/file-handles.ts');
  home: typeof import('../start/move-in.ts');
  homeChoice: typeof import('../home/choose.ts');
  homeListings: typeof import('../fs/home-listings.ts');
  homeCopies: typeof import('../home/copies.ts');
  homeRelease: typeof import('../home/release.ts');
  homeWrites: typeof import('../fs/home-writes.ts');
  native: typeof import('../native/consumers.ts');
  plugins: typeof import('../plugins/deploy.ts');
  preload: typeof import('../modules/preload.ts');
  relaunch: typeof import('../processes/relaunch.ts');
  save: typeof import('../warm/save.ts');
  script: typeof import('../script/start.ts');
  steps: typeof import('../script/steps.ts');
  settings: typeof import('../app/settings.ts');
  strays: typeof import('../unpack/strays.ts');
  sweep: typeof import('../cache/sweep.ts');
  tools: typeof import('../tools/commands.ts');
  typescript: typeof import('../modules/typescript.ts');
  uncaught: typeof import('../node/uncaught.ts');
  unpack: typeof import('../unpack/unpack.ts');
  unzipped: typeof import('../format/unzipped.ts');
  workers: typeof import('../processes/workers.ts');
  wholeFileJobs: typeof import('../node/whole-file-jobs.ts');
  writes: typeof import('../fs/writes.ts');
}

/** Supplied by the bundler: what parts import from the core, by number, so that both see one instance. */
declare const SHARED_WITH_PARTS: () => unknown[];

const loaded = new Map<string, unknown>();
type PartCompiler = (filename: string, read: () => Buffer) => ((module: object, require: unknown) => void) | undefined;

let readPart: (fileName: string) => Buffer;
let compilePart: PartCompiler | undefined;
let shared: unknown[] | undefined;

export function readPartsWith(read: typeof readPart): void {
  readPart = read;
}

/** Lets the start-up cache supply parts. Where it gives nothing, they are compiled as usual. */
export function compilePartsWith(compile: PartCompiler): void {
  compilePart = compile;
}

function requireFromPart(id: string | number): unknown {
  if (typeof id === 'number') return (shared ??= SHARED_WITH_PARTS())[id];
  return id.startsWith('part:') ? part(id.slice('part:'.length) as keyof Parts) : process.getBuiltinModule(id);
}

export function part<Name extends keyof Parts>(name: Name): Parts[Name] {
  if (!loaded.has(name)) {
    const module = { exports: {} };
    const filename = `${FRAME_PREFIX}${LAUNCHER_FOLDER}${name}.cjs`;
    const read = (): Buffer => readPart(`${name}.cjs`);
    const body =
      compilePart?.(filename, read) ??
      process.getBuiltinModule('node:vm').compileFunction(read().toString(), ['module', 'require'], { filename });
    Reflect.apply(body, undefined, [module, requireFromPart]);
    loaded.set(name, module.exports);
  }
  return loaded.get(name) as Parts[Name];
}
