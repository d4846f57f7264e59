import nodeFs from 'node:fs';
import path from 'node:path';
import { codeOf } from '../base/errors.ts';
import { fs, writeFully } from '../base/fs.ts';
import type { Internal } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { isWithin, locate, mounts, pathText } from '../tree/mounts.ts';
import type { Miss, TreeNode } from '../tree/tree.ts';
import { segmentsOf } from '../zip/content.ts';
import { complete, type Steps } from '../node/call-forms.ts';
import { existing, readOnlyError, systemError } from './errors.ts';
import { modeOf } from './stats.ts';

const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_CREAT, O_EXCL, O_WRONLY } = fs.constants;

/** The packed path that a copy would have to change. In a home, most can be written to. */
function sealedAt(dest: string, followLast: boolean): TreeNode | Miss | undefined {
  const found = locate(dest, followLast);
  const home = mounts[0].home;
  return found && home?.spell(dest) && !home.isSealed(found) ? undefined : found;
}

function* copyFile(source: string, dest: string, mode: number): Steps<void> {
  const call = { syscall: 'copyfile', path: source, dest };
  const [from, to] = [locate(source), sealedAt(dest, true)];
  if (!from && !nodeFs.existsSync(source)) throw systemError('ENOENT', call);
  const node = from && existing(from, call);
  if (to) part('writes').checkOpen(to, dest, O_WRONLY | O_CREAT | (mode & COPYFILE_EXCL ? O_EXCL : 0), call);
  if (node?.kind !== 'file') throw systemError(nodeFs.existsSync(path.dirname(dest)) ? 'EISDIR' : 'ENOENT', call);
  if (mode & COPYFILE_FICLONE_FORCE) throw systemError('EXDEV', call);

  let fd: number | undefined;
  try {
    fd = fs.openSync(dest, mode & COPYFILE_EXCL ? 'wx' : 'w');
    if (fs.fstatSync(fd).isFile()) fs.fchmodSync(fd, modeOf(node) & 0o777);
    for (const segment of segmentsOf(node.tree.content(node))) {
      writeFully(fd, segment);
      yield;
    }
  } catch (error) {
    throw (error as NodeJS.ErrnoException).syscall ? systemError(codeOf(error)!, call) : error;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

function checkCopyPaths(source: string, dest: string, dereference: boolean, recursive: boolean): void {
  const refuse = (code: string, message: string): never => {
    throw Object.assign(new Error(message), { code });
  };
  const stat = dereference ? fs.statSync : fs.lstatSync;
  const isFolder = stat(source).isDirectory();
  const existingDest = stat(dest, { throwIfNoEntry: false });
  if (existingDest && isFolder && !existingDest.isDirectory()) {
    refuse('ERR_FS_CP_DIR_TO_NON_DIR', `Cannot overwrite non-directory ${dest} with directory ${source}`);
  }
  if (existingDest?.isDirectory() && !isFolder) {
    refuse('ERR_FS_CP_NON_DIR_TO_DIR', `Cannot overwrite directory ${dest} with non-directory ${source}`);
  }
  if (isFolder && !recursive) {
    refuse('ERR_FS_EISDIR', `Recursive option not enabled, cannot copy a directory: ${path.join(source, path.sep)}`);
  }
  if (isWithin(path.resolve(dest), path.resolve(source))) {
    refuse('ERR_FS_CP_EINVAL', `Cannot copy ${source} to itself, or to a subdirectory of itself: ${dest}`);
  }
  if (sealedAt(dest, false)) throw readOnlyError({ syscall: 'cp', path: source, dest });
  fs.mkdirSync(path.dirname(dest), { recursive: true });
}

/** A filter keeps Node on its JavaScript implementation of cp, which sees packed files. */
function copyOptions([
  force,
  dereference,
  errorOnExist,
  verbatimSymlinks,
  preserveTimestamps,
  mode,
]: Internal[]): object {
  const options = { force, dereference, errorOnExist, verbatimSymlinks, preserveTimestamps, mode };
  return { ...options, recursive: true, filter: () => true };
}

function refuseLink(syscall: string, source: string, dest: string): never {
  const call = { syscall, path: source, dest };
  const [from, to] = [locate(source, false), locate(dest, false)];
  if (from && syscall !== 'symlink') existing(from, call);
  if (to?.kind === 'miss') part('writes').refuseCreation(to, call);
  if (syscall === 'rename') throw readOnlyError(call);
  throw systemError(to ? 'EEXIST' : 'EXDEV', call);
}

const TRANSFERS: Record<string, (source: string, dest: string, ...rest: Internal[]) => unknown> = {
  copyFile,
  cpSyncCheckPaths: checkCopyPaths,
  cpSyncCopyDir: (source, dest, ...flags) => nodeFs.cpSync(source, dest, copyOptions(flags)),
  cpSyncOverrideFile(source, dest, _mode, preserveTimestamps) {
    nodeFs.rmSync(dest, { force: true });
    nodeFs.copyFileSync(source, dest);
    const { atime, mtime } = fs.statSync(source);
    if (preserveTimestamps) nodeFs.utimesSync(dest, atime, mtime);
  },
  link: (source, dest) => refuseLink('link', source, dest),
  rename: (source, dest) => refuseLink('rename', source, dest),
  symlink: (source, dest) => refuseLink('symlink', source, dest),
};

/** Carries out a binding call with two paths, of which at least one is packed. */
export function transfer(name: string, args: Internal[], callNative: (source: string) => unknown): unknown {
  const [source, dest] = [pathText(args[0])!, pathText(args[1])!];
  if (name === 'symlink' && !locate(dest, false)) {
    // The kernel follows this link, so what it points to has to be real.
    return callNative(part('unpack').unpackPath(source, 'contents'));
  }
  return complete(args, () => TRANSFERS[name](source, dest, ...args.slice(2)));
}

export function folderCopyJob([source, dest, ...flags]: Internal[]): object {
  return {
    run(this: { ondone(error: unknown): void }): void {
      nodeFs.cp(source, dest, copyOptions(flags), (error) => this.ondone(error));
    },
  };
}
