// With the door to Node shut, an app can live in its home only if all of it is on disk there.
import type { Stats } from 'node:fs';
import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { isWritable } from '../base/paths.ts';
import { missingPermissionsFor } from '../base/permissions.ts';
import { warn } from '../base/report.ts';
import { absolutePath, type Mount } from '../tree/mounts.ts';
import { type FileNode, isInstalled, type TreeNode } from '../tree/tree.ts';
import { copyInto, harmlessManifest, isLinkToStore, noteRemoved, printOf } from './copies.ts';
import { crcOf, isUntouchedCopy } from './copy-marks.ts';
import { existsOnDisk, statOnDisk, unless } from './disk.ts';
import { Home, type HomePlace, isMarked } from './home.ts';
import { filePrint, isAsPlaced, WHOLE, writeRecord } from './records.ts';

/** Why the app's files cannot be put into a folder that would be its home. */
function obstacleIn(mount: Mount, { root, holds }: HomePlace): string | undefined {
  if (holds === 'installation') return `${root} holds another installation`;
  if (holds && mount.archive.manifest.typescript) return `${root} holds the project's uncompiled TypeScript`;
  const isFilled = (): boolean => existsOnDisk(path.join(new Home(mount, { root }).release, WHOLE));
  return holds || isWritable(root) || isFilled() ? undefined : `${root} is read-only`;
}

/** `choose` applies the usual rules. Returns why there is no home, if there is none. */
export function homeForRealFiles(
  mount: Mount,
  folder: string,
  wanted: string | true | undefined,
  choose: () => HomePlace | string,
): HomePlace | string {
  const named = typeof wanted === 'string' ? wanted : folder;
  const missing = missingPermissionsFor(named);
  if (missing && wanted) throw missing;
  const place = missing ? undefined : choose();
  if (typeof place === 'string') return place;
  const obstacle = place ? obstacleIn(mount, place) : missing!.message;
  if (!obstacle) return place!;
  if (wanted || attempt(() => isMarked(mount, folder))) {
    const remedy = missing?.remedy ?? 'Set BOOTPACK_HOME to a folder of its own that this user can write to.';
    warn(
      new BootPackError(
        'BOOTPACK_HOME_IGNORED',
        `the app runs unpacked, without its home and its data: ${obstacle}`,
        remedy,
      ),
    );
  }
  return obstacle;
}

/** Code on disk would run in place of the archive's, and what a person has put there is not boot-pack's to replace. */
function refuseOtherCode(home: Home, node: FileNode, stats: Stats): void {
  const isCode = home.isFixed(node) && /\.([cm]?[jt]s|[jt]sx|json|node)$/.test(node.path);
  if (!isCode || isUntouchedCopy(node.path, stats)) return;
  const file = absolutePath(node);
  const prints = [printOf(home, node), filePrint(node.member.size, crcOf(node))];
  // The project's own files were compared when it was recognised, and may be saved in another encoding.
  if ((home.holds && !isInstalled(node)) || prints.some((print) => isAsPlaced(file, print))) return;
  const message = `the app cannot run unpacked in ${home.root}, where ${node.path} differs from the archive's`;
  throw new BootPackError('BOOTPACK_BAD_HOME', message, 'Delete that file, or set BOOTPACK_HOME to another folder.');
}

/** Puts into the home what is not there yet. Data that the app has changed or removed stays so. */
export function fillHome(home: Home): void {
  const { mount } = home;
  const mark = path.join(home.release, WHOLE);
  const wasWhole = existsOnDisk(mark);
  const isThere = (node: TreeNode): boolean => statOnDisk(absolutePath(node)) !== undefined;
  for (const node of mount.walk(mount.root)) {
    let stats = statOnDisk(absolutePath(node));
    if (stats?.isSymbolicLink() && isLinkToStore(home, node)) {
      unless(['ENOENT', 'EISDIR', 'EPERM'], () => fs.unlinkSync(absolutePath(node)));
      stats = undefined;
    }
    if (stats && node.kind === 'file') refuseOtherCode(home, node, stats);
    const isData = !home.isFixed(node) && !home.databases.has(node.path);
    if (stats === undefined && wasWhole && isData && !holdsCode(home, node)) noteRemoved(home, node);
    else if (stats !== null && (stats || isThere(node.parent!))) copyInto(home, node);
  }
  if (!wasWhole && !home.holds) writeRecord(home, mark, '');
}

const holdsCode = (home: Home, node: TreeNode): boolean =>
  node.kind === 'directory' && [...home.mount.walk(node)].some((below) => home.isFixed(below));

/** The folders whose package.json lacks its "type" on disk, for the sake of `node ARCHIVE`. */
export function untypedFolders(home: Home): string[] {
  const { mount } = home;
  return [...new Set(['', mount.archive.manifest.project ?? ''])].flatMap((folder) => {
    const node = mount.find(path.posix.join(folder, 'package.json'));
    return !home.holds && node.kind === 'file' && harmlessManifest(home, node) ? absolutePath(node.parent!) : [];
  });
}
