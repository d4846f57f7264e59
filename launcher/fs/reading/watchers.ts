import { interceptWatchers } from '../../node/files/watchers.ts';
import { appGround, locate } from '../../tree/mounts.ts';
import { isNode } from '../../tree/tree.ts';
import { codeOfMiss } from '../errors.ts';

/** Without a home, packed files never change. A watcher on one holds the process open, as any watcher does, and stays silent. */
export function serveWatchers(): void {
  interceptWatchers((path, polls) => {
    const found = locate(path);
    if (found?.kind === 'miss' && !polls) return { failure: codeOfMiss(found) };
    return (
      appGround().watch(path, polls) ?? (isNode(found) ? { path: process.execPath, filter: () => undefined } : { path })
    );
  });
}
