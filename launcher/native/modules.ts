// What SQLite, foreign functions, WASI and HTTP/2 are given in place of packed paths.
import { READ_ONLY, succeeds, unless } from '../base/errors.ts';
import { readOnlyError } from '../fs/errors.ts';
import { openFiles } from '../fs/open-files.ts';
import type { ModuleExits } from '../node/native/modules.ts';
import { appGround, findPacked, locate, mountOf, mounts } from '../tree/mounts.ts';
import { nodeOf } from '../tree/tree.ts';
import { prepareForAddons, unpackDatabase } from '../unpack/databases.ts';
import { realDescriptor } from '../unpack/system-files.ts';
import { unpackPath } from '../unpack/unpack.ts';
import { textOf, unpackFile } from './consumers.ts';

const database: ModuleExits['database'] = (given, isForReading) => {
  const file = unless(['TypeError', 'URIError'], () => textOf(given));
  const found = file && String(given) !== ':memory:' ? findPacked(file) : undefined;
  if (!found) return { file: given };
  const node = nodeOf(found);
  const { ground } = mountOf(node);
  if (!ground.isSealed(found)) {
    const isReady = succeeds(READ_ONLY, () => ground.copyOut(node, true));
    if (isReady || found.kind === 'miss') return { file: ground.route(given, true, true) };
  }
  if (found.kind === 'miss' && !isForReading) throw readOnlyError({ syscall: 'open', path: file });
  // File modes do not stop root, and a write would go to the cache and be lost.
  return { file: found.kind === 'file' ? unpackDatabase(mountOf(node), found) : unpackFile(given), isReadOnly: true };
};

export const moduleExits = (): ModuleExits => ({
  // A statement can name further files, as ATTACH and VACUUM INTO do, and so can a backup.
  beforeSqlite: () => unless(READ_ONLY, appGround().prepareDisk),
  database,
  library(file) {
    if (appGround().takesWrites) prepareForAddons(mounts[0]);
    const text = textOf(file);
    const real = unpackPath(text, 'package');
    return real === text ? file : real;
  },
  folder: unpackFile,
  fileToSend: (file) => (locate(textOf(file))?.kind === 'file' ? unpackFile(file) : file),
  descriptorToSend(fd) {
    const file = openFiles.get(fd);
    return file && realDescriptor(file);
  },
});
