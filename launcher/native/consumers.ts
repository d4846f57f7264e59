// What addons, Blobs, SQLite, foreign functions, WASI and HTTP/2 are given in place of packed paths.
import path from 'node:path';
import { describeTarget, platformOfBinary } from '../base/binaries.ts';
import { codeOf, READ_ONLY, succeeds, unless } from '../base/errors.ts';
import { pathText } from '../base/paths.ts';
import { warnOf } from '../base/report.ts';
import { existing, readOnlyError } from '../fs/errors.ts';
import { openFiles } from '../fs/open-files.ts';
import type { ModuleExits } from '../node/native/modules.ts';
import { toPath } from '../node/urls.ts';
import { absolutePath, appGround, findPacked, locate, mountOf, mounts } from '../tree/mounts.ts';
import { nodeOf } from '../tree/tree.ts';
import { prepareForAddons, unpackDatabase } from '../unpack/databases.ts';
import { noexecError, realDescriptor } from '../unpack/system-files.ts';
import { unpackAddon, unpackPath } from '../unpack/unpack.ts';
import { readAll } from '../zip/content.ts';

const MAX_BLOB_IN_MEMORY = 16 << 20;

const textOf = (file: unknown): string => (file instanceof URL ? toPath(file) : (pathText(file) ?? ''));

/** Returns the path to give native code. */
export function unpackFile<T>(file: T): T | string {
  const text = textOf(file);
  const real = unpackPath(text, 'contents');
  return real === text ? appGround().route(file, true) : real;
}

/** An addon that is not packed can be handed the app's paths all the same. */
export function loadAddon(file: string, load: (file: string) => unknown): unknown {
  const node = locate(file);
  const real = node ? unpackAddon(file) : file;
  for (const mount of mounts) prepareForAddons(mount);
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
      const noexec = noexecError(mountOf(node));
      // Loaders of addons catch errors and try other files, so the real cause has to be printed.
      if (noexec) warnOf(noexec);
      cause = noexec && `${noexec.message}. ${noexec.remedy}`;
    }
    if (!cause) throw error;
    // The code stays Node's, since packages test for it.
    throw Object.assign(new Error(`${failure.message}\n${cause}`), { code: codeOf(error) });
  }
}

/** A large file is unpacked for Node to read, so that it is not held in memory: then this gives its path. */
export function blobSourceOf(file: unknown): unknown {
  const node = locate(textOf(file));
  const isSmall = node?.kind === 'file' && node.member.size <= MAX_BLOB_IN_MEMORY;
  return isSmall ? readAll(node.tree.content(node)) : unpackFile(file);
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
  const direct = found?.kind === 'directory' ? absolutePath(found) : appGround().route(folder, true);
  return found ? unpackPath(direct, 'itself') : direct;
}

const database: ModuleExits['database'] = (given, isForReading) => {
  const file = unless(['TypeError', 'URIError'], () => textOf(given));
  const found = file && String(given) !== ':memory:' ? findPacked(file) : undefined;
  if (!found) return { file: given };
  const node = nodeOf(found);
  const { ground } = mountOf(node);
  if (!ground.isSealed(found)) {
    const isReady = succeeds(READ_ONLY, () => ground.copyOut(node, true));
    if (isReady || found.kind === 'miss') return { file: ground.route(given, true, true) };
  }
  if (found.kind === 'miss' && !isForReading) throw readOnlyError({ syscall: 'open', path: file });
  // File modes do not stop root, and a write would go to the cache and be lost.
  return { file: found.kind === 'file' ? unpackDatabase(mountOf(node), found) : unpackFile(given), isReadOnly: true };
};

export const moduleExits = (): ModuleExits => ({
  // A statement can name further files, as ATTACH and VACUUM INTO do, and so can a backup.
  beforeSqlite: () => unless(READ_ONLY, appGround().prepareDisk),
  database,
  library(file) {
    if (appGround().takesWrites) prepareForAddons(mounts[0]);
    const text = textOf(file);
    const real = unpackPath(text, 'package');
    return real === text ? file : real;
  },
  folder: unpackFile,
  fileToSend: (file) => (locate(textOf(file))?.kind === 'file' ? unpackFile(file) : file),
  descriptorToSend(fd) {
    const file = openFiles.get(fd);
    return file && realDescriptor(file);
  },
});
