// The places where a path, or a descriptor, leaves JavaScript for native code.
import { internal, whenLoaded } from '../internals.ts';
import { wrapPublic } from '../wrap.ts';
import { adaptForeignFunctions, adaptHttp2, adaptSqlite, adaptWasi, type ModuleExits, refillBlob } from './modules.ts';

export interface Exits {
  addon(file: string, load: (file: string) => unknown): unknown;
  workingFolder(folder: unknown, enter: (folder: unknown) => void): void;
  /** Another path to read, if any. */
  envFile(file: unknown): unknown;
  /** What a Blob of the file is to hold, or a path to make one of. */
  blob(file: unknown): unknown;
  modules(): ModuleExits;
}

export function interceptExits(exits: Exits): void {
  wrapPublic(process, 'dlopen', (dlopen) => (...args) => {
    if (args.length < 2) return dlopen.apply(process, args);
    return exits.addon(args[1], (file) => dlopen.apply(process, args.with(1, file)));
  });
  wrapPublic(process, 'chdir', (chdir) => (folder) => exits.workingFolder(folder, (real) => chdir.call(process, real)));
  wrapPublic(process, 'loadEnvFile', (load) => (file) => load.call(process, exits.envFile(file ?? '.env') ?? file));
  for (const name of ['openAsBlob', 'openAsBlobSync']) {
    wrapPublic(internal('fs'), name, (open) => (file, options) => {
      const source = exits.blob(file);
      if (source === file || typeof source === 'string') return open(source, options);
      return refillBlob(open(process.execPath, options), source as Buffer);
    });
  }
  whenLoaded('sqlite', (sqlite) => adaptSqlite(sqlite, exits.modules()));
  whenLoaded('ffi', (ffi) => adaptForeignFunctions(ffi, exits.modules()));
  whenLoaded('wasi', (wasi) => adaptWasi(wasi, exits.modules()));
  whenLoaded('internal/http2/core', (http2) => adaptHttp2(http2, exits.modules()));
}
