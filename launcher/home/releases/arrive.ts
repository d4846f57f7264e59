// What happens when a release starts in a home for the first time, or finds what another one placed there.
import path from 'node:path';
import { isOneOf, isSystemError, messageOf, READ_ONLY, unless } from '../../base/errors.ts';
import { isWritable } from '../../base/fs.ts';
import { debug } from '../../base/report.ts';
import { withLock } from '../../cache/leases.ts';
import { existsOnDisk, onDisk } from '../../tree/mounts.ts';
import { copyOut } from '../copies/copies.ts';
import { harmlessManifest } from '../copies/prints.ts';
import { readMark, writeJson, writeRecord } from '../copies/records.ts';
import type { Home } from '../home.ts';
import { isAmong, MARK, NEIGHBOURS, SOWN } from '../names.ts';
import { neighboursIn } from '../own-folder.ts';
import { cannotWriteHome } from '../site.ts';
import { dataFiles } from './others.ts';
import { Switch } from './switch.ts';

/** Comes first, so that nothing which a killed start has left can cost the app its home. */
function mark(home: Home): void {
  const { file: archive, manifest } = home.mount.archive;
  const file = path.join(home.records, MARK);
  const isFirst = !existsOnDisk(file) && !home.holds && path.dirname(archive) === home.root;
  for (const name of isFirst ? neighboursIn(home.mount, home.root) : []) {
    writeRecord(home, path.join(home.records, NEIGHBOURS, name), '');
  }
  // An archive of the first form empties each folder that `outputs` names.
  const record = { name: manifest.name ?? 'app', archive: path.basename(archive), outputs: [] };
  if (JSON.stringify(readMark(home.records)) !== JSON.stringify(record)) writeJson(home, file, record);
}

/**
 * The next archive may lack its seeds, and this one may be gone by then. And what npm reads of a package.json it writes
 * back, so it must find the harmless one.
 */
function sow(home: Home): void {
  const { seeds, lasting } = home.mount.archive.manifest;
  if (!home.hasToSow()) return;
  for (const node of dataFiles(home)) {
    if (!isAmong(node.path, seeds) && !isAmong(node.path, lasting) && !harmlessManifest(node)) continue;
    // Its folder may have been removed or replaced, or be a read-only volume.
    unless(['ENOENT', 'ENOTDIR', ...READ_ONLY], () => copyOut(home, node));
  }
  writeRecord(home, path.join(home.release, SOWN), '');
}

export function arrive(home: Home, isFilled: boolean): void {
  try {
    onDisk(() => {
      withLock(home.records, () => {
        if (home.holds !== 'project') mark(home);
        new Switch(home, isFilled).run();
      });
      sow(home);
    });
  } catch (error) {
    if (!isSystemError(error)) throw error;
    // A home that is read-only serves an app that writes nothing.
    if (isOneOf(error, READ_ONLY) && !onDisk(() => isWritable(home.root))) {
      return debug(`the home is read-only: ${messageOf(error)}`);
    }
    throw cannotWriteHome('ready', home, error);
  }
}
