import { fs } from '../../base/fs.ts';
import { serveWholeFileJobs } from '../../node/files/whole-file-jobs.ts';
import type { Ground } from '../../tree/ground.ts';
import { isWriting, locateToOpen, nodeToOpen } from '../descriptors.ts';
import { OpenFile } from './open-file.ts';

const { O_EXCL, O_NOFOLLOW = 0 } = fs.constants;

export function serveWholeFiles(ground: Ground): void {
  serveWholeFileJobs({
    route: (path, flags) => ground.route(path, !(flags & (O_EXCL | O_NOFOLLOW)), isWriting(flags)),
    take(path, flags) {
      if (isWriting(flags) && ground.prepareOpen(path, flags, { syscall: 'open', path })) return undefined;
      const found = locateToOpen(path, flags);
      // Opening a packed file for a write always fails, so reading is all that is left.
      return found && (() => new OpenFile(nodeToOpen(found, path, flags)));
    },
  });
}
