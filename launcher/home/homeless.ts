// Without a home, a relative path does not lead to packed files. An app that turns out to count on it has to be told.
import path from 'node:path';
import { workingFolder } from '../base/fs.ts';
import { isWithin, pathText } from '../base/paths.ts';
import { warn } from '../base/report.ts';
import { isWriting } from '../fs/descriptors.ts';
import { observeFileCalls, type Operation } from '../node/files/calls.ts';
import { BARE_GROUND, type Ground } from '../tree/ground.ts';
import { isOnDisk, type Mount, mountAt, pathInTree, statOnDisk } from '../tree/mounts.ts';
import { isInstalled, isNode, nodeOf } from '../tree/tree.ts';

const READS: Operation[] = ['stat', 'lstat', 'exists', 'access', 'open', 'readText', 'scandir', 'opendir'];

/** Tools look for these in whatever folder they run in. */
const LOOKED_FOR_ANYWHERE = /^(package\.json$|node_modules(\/|$)|\.[^/]*$|$)/;

function watchForMissedFiles(mount: Mount, cause: string): void {
  let hasWarned = false;
  const check = (given: unknown): void => {
    const [text, cwd] = [pathText(given), workingFolder()];
    const file = text && cwd && path.resolve(cwd, text);
    if (!file || !isWithin(file, cwd) || mountAt(file)) return;
    const name = pathInTree(file, cwd.replace(/[\\/]$/, ''));
    const packed =
      !LOOKED_FOR_ANYWHERE.test(name) && mount.find(path.posix.join(mount.archive.manifest.project ?? '', name));
    if (!packed || !isNode(packed) || statOnDisk(file) !== undefined) return;
    hasWarned = true;
    const message = `the app does not find its packed ${name} from the working directory, as it has no home: ${cause}`;
    const remedy = 'Give the archive a folder of its own, or set BOOTPACK_HOME to the folder for its data.';
    warn('BOOTPACK_NO_HOME', message, remedy);
  };
  observeFileCalls((call) => {
    const isRead = READS.includes(call.operation) && !(call.opens && isWriting(call.flags));
    if (isRead && !hasWarned && !isOnDisk()) check(call.path);
  });
}

/** The cache, for a service that has no home. `isReported`: the user has been told so already. */
export function homelessGround(mount: Mount, cause: string, isReported: boolean): Ground {
  const remedy = 'give the archive a folder of its own, or set BOOTPACK_HOME to a folder for its data';
  return {
    ...BARE_GROUND,
    whyReadOnly: (found) =>
      isInstalled(nodeOf(found))
        ? undefined
        : `packed files are read-only, as the app has no home: ${cause}; ${remedy}`,
    serve: () => isReported || watchForMissedFiles(mount, cause),
  };
}
