// With the door to Node shut, an app can live in its home only if all of it is on disk there.
import path from 'node:path';
import { BootPackError, READ_ONLY, unless, UNREACHABLE } from '../../base/errors.ts';
import { fs, isWritable, namesIn } from '../../base/fs.ts';
import { makeLink } from '../../base/making.ts';
import { missingPermissionsFor } from '../../base/permissions.ts';
import { absolutePath, existsOnDisk, type Mount, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { type FileNode, folderOf, isInstalled, isNode, type TreeNode } from '../../tree/tree.ts';
import type { Mode } from '../../values/app.ts';
import type { HomePlace } from '../../values/launch.ts';
import { Home } from '../home.ts';
import { WHOLE } from '../names.ts';
import { envFoldersOf, isEnvFile, secretElsewhere } from '../neighbours.ts';
import { isMarked } from '../site.ts';
import { copyInto, copyOut, isLinkToStore } from './copies.ts';
import { isOthersCopy, ledgersIn, notePlaced } from './ledgers.ts';
import { isOverruled, remedyForCode } from './overruled.ts';
import { harmlessManifest } from './prints.ts';
import { writeRecord } from './records.ts';

/** Why the app's files cannot be put into a folder that would be its home. */
function obstacleIn(mount: Mount, { root, holds }: HomePlace): string | undefined {
  if (holds === 'installation') return `${root} holds another installation`;
  if (holds && mount.archive.manifest.typescript) return `${root} holds the project's uncompiled TypeScript`;
  const isFilled = (): boolean => existsOnDisk(path.join(new Home(mount, { root }).release, WHOLE));
  return holds || !existsOnDisk(root) || isWritable(root) || isFilled() ? undefined : `${root} is read-only`;
}

export const homeForRealFiles: Mode['placeHome'] = (wish, choose) => {
  const { mount, folder, wanted } = wish;
  const missing = missingPermissionsFor(typeof wanted === 'string' ? wanted : folder);
  if (missing && wanted) throw missing;
  const place = missing ? { cause: missing.message } : choose(wish);
  const cause = 'root' in place ? obstacleIn(mount, place) : missing?.message;
  if (!cause) return place;
  if (!wanted && !unless(UNREACHABLE, () => isMarked(mount, folder))) return { cause };
  const remedy = missing?.remedy ?? 'Set BOOTPACK_HOME to a folder of its own that this user can write to.';
  const message = `the app runs unpacked, without its home and its data: ${cause}`;
  return { cause, warning: new BootPackError('BOOTPACK_HOME_IGNORED', message, remedy) };
};

const cannotRunUnpacked = (home: Home, why: string, remedy: string): BootPackError =>
  new BootPackError('BOOTPACK_BAD_HOME', `the app cannot run unpacked in ${home.root}, where ${why}`, remedy);

/** Code on disk would run in place of the archive's, and what a person has put there is not boot-pack's to replace. */
function refuseOtherCode(home: Home, node: FileNode): void {
  const isCode = home.isCode(node) && /\.([cm]?[jt]s|[jt]sx|json|node)$/.test(node.path);
  // The project's own files were compared when it was recognised, and may be saved in another encoding.
  if (!isCode || (home.holds && !isInstalled(node)) || !isOverruled(home, node)) return;
  const remedy = `Delete that file, ${remedyForCode(home, node.path)}, or set BOOTPACK_HOME to another folder.`;
  throw cannotRunUnpacked(home, `${node.path} differs from the archive's`, remedy);
}

/** Nothing can hide the archive from Node here. */
function refuseArchivesName(home: Home, node: TreeNode): void {
  const file = absolutePath(node);
  if (home.isArchive(file) || home.isArchive(file.replace(/\.(js|json|node|ts)$/, ''))) {
    throw cannotRunUnpacked(home, `the archive would be taken for ${node.path}`, 'Rename the archive.');
  }
}

/** For whatever sees only the disk: the secrets beside the archive get links at their own paths. */
export function linkSecrets(home: Home): void {
  const { file, manifest } = home.mount.archive;
  const envFiles = [home.root, path.dirname(file)].flatMap((folder) => onDisk(() => namesIn(folder))).filter(isEnvFile);
  const inFolders = envFoldersOf(manifest).flatMap((folder) => envFiles.map((name) => path.posix.join(folder, name)));
  for (const name of new Set([...inFolders, ...(manifest.secrets ?? [])])) {
    const [link, secret] = [path.join(home.root, name), secretElsewhere(home, name)];
    const folder = home.mount.find(path.posix.dirname(name));
    if (!secret || !isNode(folder)) continue;
    const target = path.relative(path.dirname(link), secret);
    unless(['EEXIST', ...READ_ONLY], () => {
      copyOut(home, folder);
      notePlaced(home, [{ prints: { [name]: `link ${target}` } }]);
      makeLink(target, link, false);
    });
  }
}

/** Puts into the home what is not there yet. Data that the app has changed or removed stays so. */
export function fillHome(home: Home): void {
  const { mount } = home;
  const ledgers = ledgersIn(home.root, home.release);
  const isThere = (node: TreeNode): boolean => statOnDisk(absolutePath(node)) !== undefined;
  for (const node of mount.walk(mount.root)) {
    refuseArchivesName(home, node);
    let stats = statOnDisk(absolutePath(node));
    if (stats?.isSymbolicLink() && isLinkToStore(home, node)) {
      unless(['ENOENT', 'EISDIR', 'EPERM'], () => fs.unlinkSync(absolutePath(node)));
      stats = undefined;
    }
    if (stats && node.kind === 'file' && !isOthersCopy(home, node, ledgers)) refuseOtherCode(home, node);
    else if (stats !== null && (stats || isThere(folderOf(node)))) copyInto(home, node);
  }
  if (home.holds) return;
  linkSecrets(home);
  const mark = path.join(home.release, WHOLE);
  if (!existsOnDisk(mark)) writeRecord(home, mark, '');
}

/** The folders whose package.json lacks its "type" on disk, for the sake of `node ARCHIVE`. */
export function untypedFolders(home: Home): string[] {
  const { mount } = home;
  return [...new Set(['', mount.archive.manifest.project ?? ''])].flatMap((folder) => {
    const node = mount.find(path.posix.join(folder, 'package.json'));
    return !home.holds && node.kind === 'file' && harmlessManifest(node) ? absolutePath(folderOf(node)) : [];
  });
}
