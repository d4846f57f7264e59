// From Node 22, parts of fs.cp are native, and would see only the disk. These do the same through node:fs.
import nodeFs from 'node:fs';
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { isWithin, pathText } from '../base/paths.ts';
import type { Internal } from './wrap.ts';

function checkPaths(source: string, dest: string, dereference: boolean, recursive: boolean): void {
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

export function copyInJavaScript(
  name: string,
  args: Internal[],
  checkDestination: (source: string, dest: string) => void,
): void {
  const [source, dest, flags] = [pathText(args[0])!, pathText(args[1])!, args.slice(2)];
  if (name === 'cpSyncCopyDir') return nodeFs.cpSync(source, dest, copyOptions(flags));
  if (name === 'cpSyncCheckPaths') {
    checkPaths(source, dest, flags[0], flags[1]);
    checkDestination(source, dest);
    return void fs.mkdirSync(path.dirname(dest), { recursive: true });
  }
  const [, preserveTimestamps] = flags;
  nodeFs.rmSync(dest, { force: true });
  nodeFs.copyFileSync(source, dest);
  const { atime, mtime } = fs.statSync(source);
  if (preserveTimestamps) nodeFs.utimesSync(dest, atime, mtime);
}

export function folderCopyJob([source, dest, ...flags]: Internal[]): object {
  return {
    run(this: { ondone(error: unknown): void }): void {
      nodeFs.cp(source, dest, copyOptions(flags), (error) => this.ondone(error));
    },
  };
}
