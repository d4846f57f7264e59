// A database and its journals are one thing: they appear together, and go together.
import path from 'node:path';
import { isOneOf, READ_ONLY } from '../../base/errors.ts';
import { fs, withFile } from '../../base/fs.ts';
import { randomName } from '../../cache/cache.ts';
import { JOURNALS } from '../../format/layout.ts';
import { existsOnDisk, statOnDisk } from '../../tree/mounts.ts';
import type { FileNode } from '../../tree/tree.ts';
import type { Site } from '../site.ts';
import { hasPrint, isAsPacked } from './prints.ts';
import { reportSetAside, setAside, setAsideFolder } from './set-aside.ts';

export const journalsOf = (main: string): string[] => JOURNALS.map((suffix) => main + suffix);

/** SQLite's shared memory changes on reading, and holds no data. */
const holdsNothing = (root: string, name: string): boolean =>
  name.endsWith('-shm') || !statOnDisk(path.join(root, name))?.size;

/** Whether a database has the very rows that it was placed with. */
export function isUnusedDatabase(root: string, prints: Record<string, string>): boolean {
  const names = Object.keys(prints);
  return (
    names.every((name) => name.endsWith('-shm') || hasPrint(path.join(root, name), prints[name])) &&
    journalsOf(names[0]).every((name) => name in prints || holdsNothing(root, name))
  );
}

/** SQLite refuses to write to a file that has been replaced, unless it has a write-ahead log open. */
export function isIdleSqlite(file: string): boolean {
  const head = Buffer.alloc(15);
  withFile(file, 'r', 0, (fd) => fs.readSync(fd, head));
  return head.toString() === 'SQLite format 3' && !journalsOf(file).some(existsOnDisk);
}

/** A file cannot be renamed out of a volume, so there it only gives up its name. */
function displace(root: string, name: string): [folder: string, name: string] {
  try {
    setAside(root, name);
    return [setAsideFolder(root), name];
  } catch (error) {
    if (!isOneOf(error, ['EXDEV', ...READ_ONLY])) throw error;
    const other = `${name}.set-aside-${randomName()}`;
    fs.renameSync(path.join(root, name), path.join(root, other));
    return [root, other];
  }
}

/** The journal of a database that someone has deleted would be played into the one that takes its name. */
export function clearWayFor({ root }: Site, [main, ...others]: FileNode[]): void {
  const whole = others.filter(isAsPacked).map((node) => node.path);
  for (const name of new Set([...journalsOf(main.path), ...others.map((node) => node.path)])) {
    if (whole.includes(name) || !statOnDisk(path.join(root, name))) continue;
    if (holdsNothing(root, name)) fs.unlinkSync(path.join(root, name));
    else {
      const [folder, displaced] = displace(root, name);
      reportSetAside(folder, [displaced]);
    }
  }
}
