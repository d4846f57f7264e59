import { interceptFileCalls, type Operation } from '../node/files/calls.ts';
import { interceptNativeCopies } from '../node/files/extras.ts';
import { leadsIntoTree, locate, mountBelow } from '../tree/mounts.ts';
import { read, readAbove, readFileSystem } from './reading/reads.ts';
import { transfer } from './writing/copy.ts';
import { serveNativeCopy } from './writing/native-copies.ts';
import { refuse } from './writing/refusals.ts';

/** Those that change something at their one path. */
// prettier-ignore
export const CHANGES: Operation[] = [
  'chmod', 'chown', 'lchown', 'utime', 'lutime', 'mkdir', 'mkdtemp', 'mkstemp', 'rmdir', 'rm', 'unlink', 'writeText',
];
/** Those that take two paths, either of which may be packed. */
export const TRANSFERS: Operation[] = ['copyfile', 'link', 'rename', 'symlink'];

export function servePaths(): void {
  interceptFileCalls(['stat', 'lstat', 'exists', 'access', 'readlink', 'realpath', 'scandir', 'opendir'], (call) => {
    const found = locate(call.path, call.followsLink);
    if (found) return read(found, call);
    const mount = call.operation === 'opendir' ? undefined : mountBelow(call.path);
    return mount ? readAbove(mount, call) : call.proceed();
  });
  interceptFileCalls(['statfs'], (call) => readFileSystem(locate(call.path), call));
  interceptFileCalls(CHANGES, (call) => {
    const found = locate(call.path, call.followsLink);
    return found ? call.answer(() => refuse(call, found)) : call.proceed();
  });
  interceptFileCalls(TRANSFERS, (call) =>
    locate(call.path, call.followsLink) || locate(call.dest, false) ? transfer(call) : call.proceed(),
  );
  interceptNativeCopies((file) => leadsIntoTree(file, false), serveNativeCopy);
}
