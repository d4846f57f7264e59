// Packed code always comes from the archive. Somebody who has put another version on disk has to be told.
import path from 'node:path';
import { warn } from '../../base/report.ts';
import { absolutePath, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { type FileNode, type Found, isInstalled, nodeOf } from '../../tree/tree.ts';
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

export function whyReadOnly(home: Home, found: Found): string {
  const node = nodeOf(found);
  const name = path.posix.join(node.path, ...(found.kind === 'miss' ? found.rest : []));
  if (home.isArchive(home.diskPathOf(found))) return 'the archive itself has this name: rename the archive';
  if (home.isShutOut(node)) return 'this build output belongs to another release';
  // npm needs all of node_modules to install one package.
  const isInstalling = /(^|\/)(node_modules(\/|$)|package\.json$)/.test(name);
  const remedy = remedyForCode(home, name.replace(/(?<=node_modules)\/.*/, ''));
  return `packed code and packages are read-only: ${remedy}${isInstalling ? ', or put plugins on BOOTPACK_PATH' : ''}`;
}

const reported = new Set<string>();

export function reportOverruled(home: Home, name: string): void {
  const node = home.mount.find(name);
  const most = home.holds ? 1 : MOST_REPORTED;
  if (reported.size >= most || reported.has(name) || node.kind !== 'file' || !isOverruled(home, node)) return;
  reported.add(name);
  const message = `${absolutePath(node)} is not used, as packed code comes from the archive`;
  const remedy = `Delete it, or ${remedyForCode(home, name)} to let the disk override it.`;
  warn('BOOTPACK_CODE_OVERRULED', message, remedy);
}
