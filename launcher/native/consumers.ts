import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { attempt, codeOf } from '../base/errors.ts';
import { openFiles } from '../fs/descriptors.ts';
import { existing, readOnlyError } from '../fs/errors.ts';
import { READ_ONLY, unless } from '../home/disk.ts';
import { fs } from '../base/fs.ts';
import { binding, type Internal, wrapConstructor, wrapPublic } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { warn } from '../base/report.ts';
import { absolutePath, locate, mountOf, mounts, pathText } from '../tree/mounts.ts';
import { readAll } from '../zip/content.ts';
import { describeTarget, platformOfBinary } from '../base/binaries.ts';

const MAX_BLOB_IN_MEMORY = 16 << 20;

const textOf = (file: unknown): string => (file instanceof URL ? fileURLToPath(file) : (pathText(file) ?? ''));

/** Returns the path to give native code. */
export function unpackFile<T>(file: T): T | string {
  const text = textOf(file);
  const real = part('unpack').unpackPath(text, 'contents');
  return real === text ? (mounts[0]?.home?.route(file, true) ?? file) : real;
}

/** An addon that is not packed can be handed the app's paths all the same. */
export function loadAddon(file: string, load: (file: string) => unknown): unknown {
  const node = locate(file);
  const real = node ? part('unpack').unpackAddon(file) : file;
  for (const mount of mounts) part('unpack').prepareForAddons(mount);
  try {
    return load(real);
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

/** A large file is unpacked for Node to read, so that it is not held in memory: then this gives its path. */
export function blobOf(file: unknown, options: { type?: string } = {}): unknown {
  const node = locate(textOf(file));
  const hasValidOptions = typeof options === 'object' && options !== null && typeof (options.type ?? '') === 'string';
  if (hasValidOptions && node?.kind === 'file' && node.member.size <= MAX_BLOB_IN_MEMORY) {
    return new Blob([readAll(node.tree.content(node))], options);
  }
  return unpackFile(file);
}

function prepareDatabase(args: Internal[]): unknown[] {
  const [given, options, ...rest] = args;
  const file = attempt(() => textOf(given));
  const found = file && file !== ':memory:' ? part('unpack').findPacked(file) : undefined;
  if (!found) return args;
  const mount = mountOf(found.kind === 'miss' ? found.at : found);
  const { home } = mount;
  if (home && !home.isSealed(found)) {
    const isReady = unless(READ_ONLY, () =>
      part('homeCopies').copyOut(home, found.kind === 'miss' ? found.at : found, true),
    );
    if (isReady || found.kind === 'miss') return [home.route(given, true, true), ...args.slice(1)];
  }
  if (found.kind === 'miss' && !options?.readOnly) throw readOnlyError({ syscall: 'open', path: file });
  // File modes do not stop root, and a write would go to the cache and be lost.
  const real = found.kind === 'file' ? part('unpack').unpackDatabase(mount, found) : unpackFile(given);
  return [real, { ...options, readOnly: true }, ...rest];
}

export function adaptSqlite(sqlite: Internal): void {
  wrapPublic(sqlite.DatabaseSync.prototype, 'loadExtension', unpackingFirstArgument);
  for (const name of ['DatabaseSync', 'Database']) wrapConstructor(sqlite, name, prepareDatabase);
  // A statement can name further files, as ATTACH and VACUUM INTO do, and so can a backup.
  if (mounts[0]?.home) unless(READ_ONLY, () => part('homeCopies').prepareDisk(mounts[0].home!));
}

function unpackLibrary([file, ...rest]: unknown[]): unknown[] {
  for (const mount of mounts) if (mount.home) part('unpack').prepareForAddons(mount);
  const text = textOf(file);
  const real = part('unpack').unpackPath(text, 'package');
  return [real === text ? file : real, ...rest];
}

function unpackingFirstArgument(original: (...args: unknown[]) => unknown): (...args: unknown[]) => unknown {
  return function (this: unknown, ...args) {
    return original.apply(this, unpackLibrary(args));
  };
}

export function adaptForeignFunctions(ffi: Internal): void {
  wrapPublic(ffi, 'dlopen', unpackingFirstArgument);
  wrapConstructor(ffi, 'DynamicLibrary', unpackLibrary);
}

export function unpackPreopens(args: Internal[]): unknown[] {
  const [options] = args;
  if (typeof options?.preopens !== 'object' || options.preopens === null) return args;
  const preopens = Object.entries(options.preopens).map(([name, folder]) => [name, unpackFile(folder)]);
  return [{ ...options, preopens: Object.fromEntries(preopens) }];
}

const adaptedStreams = new WeakSet<object>();

export function adaptHttp2Stream(stream: Internal): void {
  const prototype = Object.getPrototypeOf(stream);
  if (adaptedStreams.has(prototype)) return;
  adaptedStreams.add(prototype);
  wrapPublic(prototype, 'respondWithFile', (respond) => {
    return function (file, ...rest) {
      return respond.call(this, locate(textOf(file))?.kind === 'file' ? unpackFile(file) : file, ...rest);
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
  return unpackFile(absolute);
}

/** The real folder to make the working directory, for a path that the archive or a home answers. */
export function prepareWorkingFolder(folder: string): string {
  const found = locate(folder);
  // The folders that a ".." passes through need not be on disk.
  const direct = found?.kind === 'directory' ? absolutePath(found) : (mounts[0]?.home?.route(folder, true) ?? folder);
  return found ? part('unpack').unpackPath(direct, 'itself') : direct;
}
