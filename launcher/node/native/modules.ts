// Built-in modules that open files in native code.
import { fs } from '../../base/fs.ts';
import { type Internal, slotOf, wrap, wrapConstructor, wrapPublic } from '../wrap.ts';

/** Each is given what the app passed, and returns what Node is to get. */
export interface ModuleExits {
  beforeSqlite(): void;
  database(file: unknown, isForReading: boolean): { file: unknown; isReadOnly?: boolean };
  library(file: unknown): unknown;
  folder(folder: unknown): unknown;
  fileToSend(file: unknown): unknown;
  /** A descriptor to send in its place, which is closed afterwards. */
  descriptorToSend(fd: number): number | undefined;
}

function wrapFirstArgument(owner: Internal, name: string, change: (given: unknown) => unknown): void {
  wrapPublic(owner, name, (original) => {
    return function (first, ...rest) {
      return original.call(this, change(first), ...rest);
    };
  });
}

export function adaptSqlite(sqlite: Internal, exits: ModuleExits): void {
  wrapFirstArgument(sqlite.DatabaseSync.prototype, 'loadExtension', exits.library);
  for (const name of ['DatabaseSync', 'Database']) {
    wrapConstructor(sqlite, name, (args) => {
      if (args.length === 0) return args;
      const { file, isReadOnly } = exits.database(args[0], args[1]?.readOnly);
      return isReadOnly ? [file, { ...args[1], readOnly: true }, ...args.slice(2)] : args.with(0, file);
    });
  }
  exits.beforeSqlite();
}

export function adaptForeignFunctions(ffi: Internal, exits: ModuleExits): void {
  wrapFirstArgument(ffi, 'dlopen', exits.library);
  wrapConstructor(ffi, 'DynamicLibrary', ([file, ...rest]) => [exits.library(file), ...rest]);
}

export function adaptWasi(wasi: Internal, exits: ModuleExits): void {
  wrapConstructor(wasi, 'WASI', (args) => {
    const [options] = args;
    if (typeof options?.preopens !== 'object' || options.preopens === null) return args;
    const preopens = Object.entries(options.preopens).map(([name, folder]) => [name, exits.folder(folder)]);
    return [{ ...options, preopens: Object.fromEntries(preopens) }];
  });
}

const adaptedStreams = new WeakSet<object>();

function adaptHttp2Stream(stream: Internal, exits: ModuleExits): void {
  const prototype = Object.getPrototypeOf(stream);
  if (adaptedStreams.has(prototype)) return;
  adaptedStreams.add(prototype);
  wrapFirstArgument(prototype, 'respondWithFile', exits.fileToSend);
  wrapPublic(prototype, 'respondWithFD', (respond) => {
    return function (descriptor, ...rest) {
      const fd = exits.descriptorToSend(descriptor?.fd ?? descriptor);
      if (fd !== undefined) this.once('close', () => fs.closeSync(fd));
      return respond.call(this, fd ?? descriptor, ...rest);
    };
  });
}

/** The stream class is not exported, so it is taken from the first stream that a session announces. */
export function adaptHttp2(http2: Internal, exits: ModuleExits): void {
  wrap(http2.ServerHttp2Session?.prototype ?? http2.Http2Session.prototype, 'emit', (emit) => {
    return function (...args) {
      if (args[0] === 'stream') adaptHttp2Stream(args[1], exits);
      return emit.apply(this, args);
    };
  });
}

/** Gives other bytes to the Blob of a real file, or to the promise of one. All else stays as Node has made it. */
export function refillBlob(blob: Internal, bytes: Buffer): unknown {
  if (blob instanceof Promise) return blob.then((opened) => refillBlob(opened, bytes));
  const filled: Internal = new (process.getBuiltinModule('node:buffer').Blob)([bytes as Buffer<ArrayBuffer>]);
  for (const slot of ['kHandle', 'kLength'].map((name) => slotOf(filled, name)!)) blob[slot] = filled[slot];
  return blob;
}
