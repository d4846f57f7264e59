import { fs } from '../../base/fs.ts';
import { prepareOpen } from '../../home/copies/writes.ts';
import type { Home } from '../../home/home.ts';
import { serveWholeFileJobs } from '../../node/files/whole-file-jobs.ts';
import { isWriting, locateToOpen, nodeToOpen } from '../descriptors.ts';
import { openWithoutDescriptor } from './opening.ts';

const { O_EXCL, O_NOFOLLOW = 0 } = fs.constants;

export function serveWholeFiles(home: Home | undefined): void {
  serveWholeFileJobs({
    route: (path, flags) => (home ? home.route(path, !(flags & (O_EXCL | O_NOFOLLOW)), isWriting(flags)) : path),
    take(path, flags) {
      if (isWriting(flags) && home?.spell(path) && prepareOpen(home, path, flags) === 'disk') return undefined;
      const found = locateToOpen(path, flags);
      // Opening a packed file for a write always fails, so reading is all that is left.
      return found && (() => openWithoutDescriptor(nodeToOpen(found, path, flags)));
    },
  });
}
