// A database that native code does not find is made anew, and empty. So shipped ones are on disk before it runs.
import path from 'node:path';
import { isOneOf, messageOf, READ_ONLY } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { warn } from '../base/report.ts';
import { uid } from '../cache/cache.ts';
import { placeFile, placeLink } from '../cache/owned-files.ts';
import { absolutePath, type Mount } from '../tree/mounts.ts';
import { type FileNode, isNode } from '../tree/tree.ts';
import { inCache } from './claim.ts';
import { withStore } from './store.ts';

/**
 * SQLite reads a database with a write-ahead log only if it finds the log and its index. Modes do not stop root from
 * writing, but an index that is a folder does, and so does a journal that cannot be made.
 */
function keepSqliteReadOnly(mount: Mount, main: FileNode, change: (action: () => void) => void): void {
  const head = main.member.size > 0 ? mount.content(main).segment(0) : undefined;
  if (head && head.toString('latin1', 0, 15) !== 'SQLite format 3') return;
  const file = absolutePath(main, mount.store);
  const statOf = (suffix: string) => fs.lstatSync(file + suffix, { throwIfNoEntry: false });
  const hasLog = head?.[18] === 2; // 18: file format write version
  if (!hasLog) {
    if (uid === 0 && !statOf('-journal')) placeLink(mount.slot, `${file}-journal`, 'read-only/journal');
    return;
  }
  for (const suffix of uid === 0 ? ['-wal'] : ['-wal', '-shm']) {
    if (!statOf(suffix)) change(() => placeFile(mount.slot, file + suffix, 0o444, []));
  }
  if (uid !== 0 || statOf('-shm')?.isDirectory()) return;
  fs.rmSync(`${file}-shm`, { force: true });
  fs.mkdirSync(`${file}-shm`, { recursive: true });
}

/** Puts a database into the cache, to be read. Returns its path there. */
export function unpackDatabase(mount: Mount, main: FileNode): string {
  const names = mount.archive.manifest.databases?.find(([first]) => first === main.path) ?? [
    main.path,
    `${main.path}-wal`,
  ];
  const file = absolutePath(main, mount.store);
  withStore(mount, (writer) => {
    for (const node of names.map((name) => mount.find(name)).filter(isNode)) writer.write(node);
    inCache(mount, main.path, () =>
      keepSqliteReadOnly(mount, main, (action) => writer.change(path.dirname(file), action)),
    );
  });
  return file;
}

const prepared = new WeakSet<Mount>();

/** Before an addon runs. */
export function prepareForAddons(mount: Mount): void {
  const { ground, archive } = mount;
  if (prepared.has(mount)) return;
  prepared.add(mount);
  if (!ground.takesWrites) {
    for (const [name] of archive.manifest.databases ?? []) unpackDatabase(mount, mount.find(name) as FileNode);
    return;
  }
  try {
    ground.prepareDisk();
  } catch (error) {
    if (!isOneOf(error, READ_ONLY)) throw error;
    const message = `addons will not find the packed databases, as the home is read-only: ${messageOf(error)}`;
    const remedy =
      'Set BOOTPACK_HOME to a folder that this user can write to, or to "false" to read them in the cache.';
    warn('BOOTPACK_READ_ONLY_HOME', message, remedy);
  }
}
