// Divides the launcher into launcher.cjs, which every start compiles, and parts, which are compiled on the first call.
import picomatch from 'picomatch';

/**
 * Each part is a folder, and the files of lower floors that only it, or only other parts, need. A part can call the
 * functions of any other. Classes and constants it can take only from those above it here, since that loads them.
 */
const EARLY = {
  files: ['fs/reading/*', 'fs/errors.ts', 'node/files/{shapes,directories,handles,requests,served-files,watchers,whole-file-jobs}.ts', 'base/later.ts'],
  home: ['home/*', 'format/sniff.ts'],
  decide: ['launch/{decide,main-module}.ts', 'script/*', 'format/script.ts'],
  warm: ['warm/{code,memories,on-disk,session,start-session,store,trained}.ts', 'loaders/remembered-requires.ts', 'format/{folder-print,warm-store}.ts', 'node/modules/compile.ts', 'node/zstd.ts'],
  absences: ['absences/*', 'format/absences.ts'],
}; // prettier-ignore
const LATE = {
  cache: ['cache/{leases,owned-files,sweep}.ts', 'warm/save.ts', 'base/making.ts', 'tree/stand-ins.ts'],
  unpack: ['unpack/*', 'native/consumers.ts', 'node/native/modules.ts', 'base/binaries.ts'],
  writes: ['fs/writing/*', 'node/files/native-copies.ts'],
  'home-copies': ['home/copies/*'],
  'home-releases': ['home/releases/*'],
  settings: ['settings/*', 'node/modules/preloads.ts', 'node/public/real-paths.ts', 'base/{read-json,text}.ts'],
  typescript: ['typescript/*', 'format/typescript-names.ts'],
  workers: ['children/{handoff,sandboxes,workers}.ts', 'node/processes/workers.ts'],
  children: ['children/processes/*', 'stubs/attachment.ts', 'node/processes/spawns.ts'],
  shell: ['script/shell/*', 'supervisor/*', 'format/{managers,stub}.ts', 'node/processes/channel.ts'],
  process: ['node/processes/{first-process,single-executable,uncaught}.ts', 'node/modules/{compile-cache,enclosing-package}.ts', 'warm/trainee.ts', 'format/training-run.ts', 'base/permissions.ts'],
  plugins: ['plugins/*', 'format/{integrity,unsigned-program}.ts'],
  unpacked: ['modes/unpacked.ts', 'node/public/*'],
  'self-test': ['self-test/*'],
  tools: ['tools/*', 'format/{count-entries,layers,unzipped}.ts'],
}; // prettier-ignore

/** By number. The first is launcher.cjs, which has every other file that something imports. */
export const PART_NAMES = ['launcher', ...Object.keys(EARLY), ...Object.keys(LATE)];

/** Usual starts need these before the start-up cache can supply them, so their V8 code is kept with the launcher's. */
export const EARLY_PARTS = Object.keys(EARLY);

const matchers = Object.values({ ...EARLY, ...LATE }).map((globs) =>
  picomatch(globs.map((glob) => `launcher/${glob}`)),
);

/** The number of the part that holds a file, given by its path from the repository's root. */
export const partOf = (file) => matchers.findIndex((matches) => matches(file)) + 1;
