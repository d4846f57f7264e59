// Packed code always comes from the archive. Somebody who has put another version on disk has to be told.
import { BootPackError } from '../../base/errors.ts';
import { warn } from '../../base/report.ts';
import { absolutePath, onDisk } from '../../tree/mounts.ts';
import { type FileNode, isInstalled } from '../../tree/tree.ts';
import { statOnDisk } from '../disk.ts';
import type { Home } from '../home.ts';
import { isLinkToStore } from './copies.ts';
import { isOthersCopy, type Ledgers } from './ledgers.ts';
import { isAsPacked } from './prints.ts';

const MOST_REPORTED = 3;

/** To read every module of every package would slow each start, so those go by their size. */
export function isOverruled(home: Home, node: FileNode, ledgers?: Ledgers): boolean {
  const stats = statOnDisk(absolutePath(node));
  if (!stats || home.isArchive(absolutePath(node)) || (isInstalled(node) && stats.size === node.member.size)) {
    return false;
  }
  if (stats.isSymbolicLink() && onDisk(() => isLinkToStore(home, node))) return false;
  return !isAsPacked(node) && !isOthersCopy(home, node, ledgers);
}

export const remedyForCode = (home: Home, name: string): string =>
  `add "${home.nameInProject(name)}" to the writable setting`;

const reported = new Set<string>();

export function reportOverruled(home: Home, name: string): void {
  const node = home.mount.find(name);
  const most = home.holds ? 1 : MOST_REPORTED;
  if (reported.size >= most || reported.has(name) || node.kind !== 'file' || !isOverruled(home, node)) return;
  reported.add(name);
  const message = `${absolutePath(node)} is not used, as packed code comes from the archive`;
  const remedy = `Delete it, or ${remedyForCode(home, name)} to let the disk override it.`;
  warn(new BootPackError('BOOTPACK_CODE_OVERRULED', message, remedy));
}
