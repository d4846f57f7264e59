// The Node of a standalone file lies in the cache. On Linux and macOS the prelude has put it there.
import path from 'node:path';
import { isRefusal, succeeds } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { markUse } from '../cache/cache.ts';
import { takeLease } from '../cache/leases.ts';
import { placeFile } from '../cache/owned-files.ts';
import type { ZipArchive } from '../format/archive.ts';
import { RUNTIME } from '../format/layout.ts';
import type { Manifest } from '../format/manifest.ts';
import { asUnsigned } from '../format/unsigned-program.ts';
import { switchOffEmbeddedScript } from '../node/processes/single-executable.ts';
import { type Mount, onDisk } from '../tree/mounts.ts';
import { contentOf, segmentsOf } from '../zip/content.ts';
import { explainFailure, inCache } from './claim.ts';

let isHeld = false;
/** Where Node lay before it was moved for another user. */
let formerSlot: string | undefined;

export const runsOnIncludedNode = ({ runtime }: Manifest): boolean =>
  path.basename(path.dirname(process.execPath)) === runtime?.slot;

/** Before a child starts: makes process.execPath real if it is not yet, or no longer, and keeps cleaners from it. */
export function placeIncludedNode(mount: Mount): void {
  const [file, archive] = [process.execPath, mount.archive as ZipArchive];
  const slot = path.dirname(file);
  if (!runsOnIncludedNode(archive.manifest) || !archive.stamp) return;
  const { start } = archive.stamp;
  onDisk(() => {
    // A cache that is read-only cannot be cleaned either.
    isHeld ||= succeeds(isRefusal, () => (markUse(slot), takeLease(slot, 'run')));
    if (fs.statSync(file, { throwIfNoEntry: false })?.size === (start || archive.entry(RUNTIME).size)) return;
    try {
      markUse(slot);
      const chunks = start
        ? [switchOffEmbeddedScript(asUnsigned(archive.block.read(0, start)))]
        : segmentsOf(contentOf(archive.entry(RUNTIME)));
      placeFile(slot, file, 0o555, chunks);
    } catch (error) {
      throw explainFailure(mount, 'Node', error);
    }
  });
}

/** The shell's cache may lie in a home that is closed to other users. The launcher's own is about to be opened to them. */
export function shareIncludedNode(mount: Mount): void {
  if (!runsOnIncludedNode(mount.archive.manifest) || formerSlot) return;
  const [former, own] = [path.dirname(process.execPath), process.execPath];
  const slot = path.join(mount.cache.folder, path.basename(former));
  [process.execPath, isHeld] = [path.join(slot, path.basename(own)), false];
  try {
    placeIncludedNode(mount);
    inCache(mount, 'Node for another user', () =>
      [mount.cache.folder, slot].forEach((each) => fs.chmodSync(each, 0o711)),
    );
  } catch (error) {
    process.execPath = own;
    throw error;
  }
  formerSlot = former;
  if (process.env.PATH) process.env.PATH = withSharedNode(process.env.PATH);
}

/** For a command or a variable that may have been made before the move. */
export const withSharedNode = (text: string): string =>
  formerSlot ? text.split(formerSlot).join(path.dirname(process.execPath)) : text;
