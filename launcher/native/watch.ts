import { internal, whenLoaded, wrap, wrapConstructor, wrapPublic } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { locate, mounts, noteWorkingFolder } from '../tree/mounts.ts';

const isPacked = (file: unknown): boolean => locate(internal('internal/url').toPathIfFileURL(file)) !== undefined;

/** Watches the places where a path, or a descriptor, leaves JavaScript for native code. */
export function watchExits(): void {
  wrapPublic(process, 'dlopen', (dlopen) => (...args) => {
    const load = (file: string): unknown => dlopen.apply(process, args.with(1, file));
    return locate(args[1]) || (args.length > 1 && mounts[0]?.home)
      ? part('native').loadAddon(args[1], load)
      : dlopen.apply(process, args);
  });
  wrapPublic(process, 'chdir', (chdir) => (folder) => {
    const isOurs = typeof folder === 'string' && (locate(folder) || mounts[0]?.home?.spell(folder));
    chdir.call(process, isOurs ? part('native').prepareWorkingFolder(folder) : folder);
    noteWorkingFolder(process.cwd());
  });
  wrapPublic(process, 'loadEnvFile', (load) => (file) => {
    load.call(process, isPacked(file ?? '.env') || mounts[0]?.home ? part('native').unpackFile(file ?? '.env') : file);
  });

  for (const name of ['openAsBlob', 'openAsBlobSync']) {
    wrapPublic(internal('fs'), name, (open) => (file, options) => {
      const source = isPacked(file) ? part('native').blobOf(file, options) : file;
      if (source === file || typeof source === 'string') return open(source, options);
      return name === 'openAsBlob' ? Promise.resolve(source) : source;
    });
  }
  whenLoaded('sqlite', (sqlite) => part('native').adaptSqlite(sqlite));
  whenLoaded('ffi', (ffi) => part('native').adaptForeignFunctions(ffi));
  whenLoaded('wasi', (wasi) => wrapConstructor(wasi, 'WASI', (args) => part('native').unpackPreopens(args)));
  whenLoaded('internal/http2/core', (http2) =>
    // The stream class is not exported, so it is taken from the first stream that a session announces.
    wrap(http2.ServerHttp2Session?.prototype ?? http2.Http2Session.prototype, 'emit', (emit) => {
      return function (...args) {
        if (args[0] === 'stream') part('native').adaptHttp2Stream(args[1]);
        return emit.apply(this, args);
      };
    }),
  );
}
