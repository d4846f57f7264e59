import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { attempt, codeOf } from '../errors.ts';
import { openFiles } from '../fs/descriptors.ts';
import { existing } from '../fs/errors.ts';
import { fs } from '../node/fs.ts';
import { binding, type Internal, wrapConstructor, wrapPublic } from '../node/internals.ts';
import { part } from '../parts.ts';
import { warn } from '../report.ts';
import { locate, mountOf, pathText } from '../tree/mounts.ts';
import { readAll } from '../zip/content.ts';
import { describeTarget, platformOfBinary } from './binaries.ts';

const MAX_BLOB_IN_MEMORY = 16 << 20;

const textOf = (file: unknown): string => (file instanceof URL ? fileURLToPath(file) : (pathText(file) ?? ''));

export function unpackFile(file: unknown): void {
  part('unpack').unpackPath(textOf(file), 'contents');
}

export function loadAddon(file: string, load: () => unknown): unknown {
  const node = part('unpack').unpackPath(file, 'package');
  try {
    return load();
  } catch (error) {
    if (codeOf(error) !== 'ERR_DLOPEN_FAILED' || node?.kind !== 'file') throw error;
    const failure = error as Error;
    const target = platformOfBinary(node.tree.content(node).segment(0));
    const here = { os: process.platform, cpu: process.arch };
    let cause: string | undefined;
    if (target && (target.os !== here.os || (target.cpu ?? here.cpu) !== here.cpu)) {
      cause = `This addon was built for ${describeTarget(target)}, and this machine is ${describeTarget(here)}. Build the archive with --platform ${describeTarget(here)}, or on that platform.`;
    } else if (failure.message.includes('NODE_MODULE_VERSION')) {
      cause = `This addon was built for another Node ABI than Node ${process.version}'s. Install the project with this Node, and build the archive again.`;
    } else {
      const noexec = part('unpack').noexecError(mountOf(node));
      // Loaders of addons catch errors and try other files, so the real cause has to be printed.
      if (noexec) warn(noexec);
      cause = noexec && `${noexec.message}. ${noexec.remedy}`;
    }
    if (!cause) throw error;
    // The code stays Node's, since packages test for it.
    throw Object.assign(new Error(`${failure.message}\n${cause}`), { code: codeOf(error) });
  }
}

/** Undefined where Node has to read the file itself: a large one is unpacked, so that it is not held in memory. */
export function blobOf(file: unknown, options: { type?: string } = {}): Blob | undefined {
  const node = locate(textOf(file));
  const hasValidOptions = typeof options === 'object' && options !== null && typeof (options.type ?? '') === 'string';
  if (hasValidOptions && node?.kind === 'file' && node.member.size <= MAX_BLOB_IN_MEMORY) {
    return new Blob([readAll(node.tree.content(node))], options);
  }
  unpackFile(file);
  return undefined;
}

export function adaptSqlite(sqlite: Internal): void {
  const unpackDatabase = ([file, options, ...rest]: Internal[]): unknown[] | undefined => {
    if (!locate(attempt(() => textOf(file)))) return undefined;
    unpackFile(file);
    // File modes do not stop root, and a write would go to the cache and be lost.
    return [file, { ...options, readOnly: true }, ...rest];
  };
  wrapPublic(sqlite.DatabaseSync.prototype, 'loadExtension', unpackingFirstArgument);
  for (const name of ['DatabaseSync', 'Database']) {
    wrapConstructor(sqlite, name, (args) => unpackDatabase(args) ?? args);
  }
}

function unpackingFirstArgument(original: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return function (this: unknown, ...args) {
    part('unpack').unpackPath(textOf(args[0]), 'package');
    return original.apply(this, args);
  };
}

export function adaptForeignFunctions(ffi: Internal): void {
  wrapPublic(ffi, 'dlopen', unpackingFirstArgument);
  wrapConstructor(ffi, 'DynamicLibrary', (args) => {
    part('unpack').unpackPath(textOf(args[0]), 'package');
    return args;
  });
}

export function unpackPreopens(args: Internal[]): unknown[] {
  Object.values(args[0]?.preopens ?? {}).forEach(unpackFile);
  return args;
}

const adaptedStreams = new WeakSet<object>();

export function adaptHttp2Stream(stream: Internal): void {
  const prototype = Object.getPrototypeOf(stream);
  if (adaptedStreams.has(prototype)) return;
  adaptedStreams.add(prototype);
  wrapPublic(prototype, 'respondWithFile', (respond) => {
    return function (file, ...rest) {
      if (locate(textOf(file))?.kind === 'file') unpackFile(file);
      return respond.call(this, file, ...rest);
    };
  });
  wrapPublic(prototype, 'respondWithFD', (respond) => {
    return function (descriptor, ...rest) {
      const file = openFiles.get(descriptor?.fd ?? descriptor);
      if (!file) return respond.call(this, descriptor, ...rest);
      const fd = part('unpack').realDescriptor(file);
      this.once('close', () => fs.closeSync(fd));
      return respond.call(this, fd, ...rest);
    };
  });
}

/** Gives a FileHandle a descriptor with the file's bytes behind it, before it moves to another thread. */
export function makeHandleReal(fileHandle: Internal): void {
  const slot = (name: string): symbol =>
    Object.getOwnPropertySymbols(fileHandle).find((key) => key.description === name)!;
  const fd = part('unpack').realDescriptor(openFiles.get(fileHandle.fd)!);
  void fileHandle[slot('kHandle')].close();
  fileHandle[slot('kHandle')] = new (binding('fs').FileHandle)(fd);
  fileHandle[slot('kFd')] = fd;
}

/** `process.bootpack.unpack`. A relative path counts from the project's folder. */
export function unpackForApp(project: string, file: string | URL): string {
  const absolute = path.resolve(project, textOf(file));
  const found = locate(absolute);
  if (found) existing(found, { syscall: 'unpack', path: absolute });
  unpackFile(absolute);
  return absolute;
}
