import nodeFs from 'node:fs';
import path from 'node:path';
import { isSystemError } from '../../base/errors.ts';
import { fs, writeFully } from '../../base/fs.ts';
import { pathText } from '../../base/paths.ts';
import type { Steps } from '../../base/steps.ts';
import type { FileCall } from '../../node/files/calls.ts';
import { systemError } from '../../node/files/shapes.ts';
import { appGround, locate } from '../../tree/mounts.ts';
import type { Found } from '../../tree/tree.ts';
import { unpackPath } from '../../unpack/unpack.ts';
import { segmentsOf } from '../../zip/content.ts';
import { existing, readOnlyError } from '../errors.ts';
import { modeOf } from '../reading/stats.ts';
import { checkOpen, refuseCreation } from './refusals.ts';

const { COPYFILE_EXCL, COPYFILE_FICLONE_FORCE, O_CREAT, O_EXCL, O_WRONLY } = fs.constants;

/** The packed path that a copy would have to change. In a home, most can be written to. */
export function sealedAt(dest: string, followLast: boolean): Found | undefined {
  const found = locate(dest, followLast);
  return found && appGround().spell(dest) && !appGround().isSealed(found) ? undefined : found;
}

function* copyFile(source: string, dest: string, mode: number): Steps<void> {
  const call = { syscall: 'copyfile', path: source, dest };
  const [from, to] = [locate(source), sealedAt(dest, true)];
  if (!from && !nodeFs.existsSync(source)) throw systemError('ENOENT', call);
  const node = from && existing(from, call);
  if (to) checkOpen(to, dest, O_WRONLY | O_CREAT | (mode & COPYFILE_EXCL ? O_EXCL : 0), call);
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
    throw isSystemError(error) ? systemError(error.code, call) : error;
  } finally {
    if (fd !== undefined) fs.closeSync(fd);
  }
}

function refuseLink(syscall: string, source: string, dest: string): never {
  const call = { syscall, path: source, dest };
  const [from, to] = [locate(source, false), locate(dest, false)];
  if (from && syscall !== 'symlink') existing(from, call);
  if (to?.kind === 'miss') refuseCreation(to, call);
  if (syscall === 'rename') throw readOnlyError(call);
  throw systemError(to ? 'EEXIST' : 'EXDEV', call);
}

/** Carries out a call with two paths, of which at least one is packed. */
export function transfer(call: FileCall): unknown {
  const { operation, flags } = call;
  const [source, dest] = [pathText(call.path)!, pathText(call.dest)!];
  if (operation === 'symlink' && !locate(dest, false)) {
    // The kernel follows this link, so what it points to has to be real.
    call.path = unpackPath(source, 'contents');
    return call.proceed();
  }
  return call.answer(() =>
    operation === 'copyfile' ? copyFile(source, dest, flags) : refuseLink(operation, source, dest),
  );
}
