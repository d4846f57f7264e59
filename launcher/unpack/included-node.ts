// The Node of a standalone file lies in the cache. On Linux and macOS the prelude has put it there.
import path from 'node:path';
import { isRefusal, succeeds } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { markUse } from '../cache/cache.ts';
import { takeLease } from '../cache/leases.ts';
import { placeFile } from '../cache/owned-files.ts';
import type { ZipArchive } from '../format/archive.ts';
import { RUNTIME } from '../format/layout.ts';
import { switchOffEmbeddedScript } from '../node/processes/single-executable.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';
import { contentOf, segmentsOf } from '../zip/content.ts';
import { explainFailure } from './claim.ts';

let isHeld = false;

/** Before a child starts: makes process.execPath real if it is not yet, or no longer, and keeps cleaners from it. */
export function placeIncludedNode(mount: Mount): void {
  const [file, archive] = [process.execPath, mount.archive as ZipArchive];
  const slot = path.dirname(file);
  if (path.basename(slot) !== archive.manifest.runtime?.slot || !archive.stamp) return;
  const { start } = archive.stamp;
  onDisk(() => {
    // A cache that is read-only cannot be cleaned either.
    isHeld ||= succeeds(isRefusal, () => (markUse(slot), takeLease(slot, 'run')));
    if (fs.statSync(file, { throwIfNoEntry: false })?.size === (start || archive.entry(RUNTIME).size)) return;
    try {
      markUse(slot);
      const chunks = start
        ? [switchOffEmbeddedScript(archive.block.read(0, start))]
        : segmentsOf(contentOf(archive.entry(RUNTIME)));
      placeFile(slot, file, 0o555, chunks);
    } catch (error) {
      throw explainFailure(mount, 'Node', error);
    }
  });
}
