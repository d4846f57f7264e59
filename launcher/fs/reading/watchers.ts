import { watchInHome } from '../../home/copies/watchers.ts';
import { appHome } from '../../home/of.ts';
import { interceptWatchers } from '../../node/files/watchers.ts';
import { locate } from '../../tree/mounts.ts';
import { isNode } from '../../tree/tree.ts';
import { codeOfMiss } from '../errors.ts';

/** Without a home, packed files never change. A watcher on one holds the process open, as any watcher does, and stays silent. */
export function serveWatchers(): void {
  interceptWatchers((path, polls) => {
    const [found, home] = [locate(path), appHome()];
    if (found?.kind === 'miss' && !polls) return { failure: codeOfMiss(found) };
    const inHome = home?.spell(path) ? watchInHome(home, path, polls) : undefined;
    return inHome ?? (isNode(found) ? { path: process.execPath, filter: () => undefined } : { path });
  });
}
