// Tells whether a folder is an app's own.
import type { Stats } from 'node:fs';
import path from 'node:path';
import { isRefusal, unless } from '../base/errors.ts';
import { fs, statOf, textIn } from '../base/fs.ts';
import { decodeText } from '../base/text.ts';
import { uid } from '../cache/cache.ts';
import { COMMONJS_MARKER, PROPERTIES_FILE, RECORDS_FOLDER } from '../format/layout.ts';
import { isArchiveFile } from '../format/sniff.ts';
import { absolutePath, existsOnDisk, type Mount, namesOnDisk, statOnDisk } from '../tree/mounts.ts';
import { type FileNode, folderOf, isInstalled } from '../tree/tree.ts';
import type { HomePlace } from '../values/launch.ts';
import { readAll } from '../zip/content.ts';
import { hasTimeOfManifestCopy } from './copies/drafts.ts';
import { isCopy, ledgersIn } from './copies/ledgers.ts';
import { isAppsRecords, LAYOUT, recordsOf } from './names.ts';
import { isHarmless, isSecret } from './neighbours.ts';

/** Many systems give each user a group of their own, and then make new folders writable by it. */
function isPrivateGroup({ uid: owner, gid }: Stats): boolean {
  const rowsOf = (file: string): string[][] => (textIn(file) ?? '').split('\n').map((line) => line.split(':'));
  const users = rowsOf('/etc/passwd').filter((row) => row[3] === String(gid));
  const group = rowsOf('/etc/group').find((row) => row[2] === String(gid));
  const isOnlyUser = users.length > 0 && users.every((row) => row[2] === String(owner));
  return isOnlyUser && group?.[0] === users[0][0] && (!group[3] || group[3] === group[0]);
}

/** Why others could put files into a folder. Root can anywhere. */
export function whyShared(folder: string): string | undefined {
  if (uid === undefined) return undefined;
  const stats = fs.statSync(folder);
  if (stats.uid !== uid && stats.uid !== 0) return `another user owns ${folder}`;
  const isOpen = stats.mode & 0o002 || (stats.mode & 0o020 && !isPrivateGroup(stats));
  return isOpen ? `other users can write to ${folder}` : undefined;
}

const isMarker = (file: string): boolean => textIn(file) === COMMONJS_MARKER;

/** The shell makes the file of `> app.log` before the app starts. */
function isOwnOutput(file: string): boolean {
  const stats = statOnDisk(file);
  const streams = [1, 2].map((fd) => unless(isRefusal, () => fs.fstatSync(fd)));
  return streams.some((stream) => stream?.isFile() && stream.ino === stats?.ino && stream.dev === stats.dev);
}

/** For a path from the archive's folder: a secret, or a folder that holds nothing else. */
function holdsOnlySecrets(mount: Mount, folder: string, name: string): boolean {
  const { manifest } = mount.archive;
  if ([name, path.posix.join(manifest.project ?? '', name)].some((each) => isSecret(manifest, each))) return true;
  const file = path.join(folder, name);
  if (!statOnDisk(file)?.isDirectory()) return manifest.secrets?.some((each) => each.endsWith(`/${name}`)) ?? false;
  const names = namesOnDisk(file).filter((each) => each !== '.DS_Store');
  return names.length > 0 && names.every((each) => holdsOnlySecrets(mount, folder, `${name}/${each}`));
}

/** Whether a name in the archive's folder shows that it has other uses. It opens the file, so callers stop at the first. */
export function isForeign(mount: Mount, folder: string, name: string): boolean {
  const { file: archive, manifest } = mount.archive;
  const file = path.join(folder, name);
  if (file === archive || name === PROPERTIES_FILE || isHarmless(name) || /^logs?$/.test(name)) return false;
  // Another start of the same app may be marking the folder at this moment.
  if (name === RECORDS_FOLDER) {
    return namesOnDisk(file).some(
      (app) => isAppsRecords(app) && path.join(file, app) !== recordsOf(folder, manifest.name),
    );
  }
  if (isArchiveFile(file) || isOwnOutput(file) || (name === 'package.json' && isMarker(file))) return false;
  return !holdsOnlySecrets(mount, folder, name);
}

/** What a folder of the archive's own holds that the project did not. An app may read its own output. */
export function neighboursIn(mount: Mount, folder: string): string[] {
  const all = namesOnDisk(folder);
  const names = all.filter((name) => isHarmless(name) && !isOwnOutput(path.join(folder, name)));
  return names.length > 0 && !all.some((name) => isForeign(mount, folder, name)) ? names : [];
}

/** An archive holds no path of the build machine, so its project is known by having the very code that was packed. */
function hasPackedCode(mount: Mount, root: string, manifest: FileNode): boolean {
  const { startModule, typescript } = mount.archive.manifest;
  const isCompiled = (node: FileNode): boolean => typescript !== undefined && /\.([cm]?ts|[jt]sx)$/.test(node.path);
  const isSame = (node: FileNode): boolean => {
    const stats = statOf(absolutePath(node, root));
    if (!stats?.isFile()) return false;
    if (node !== manifest && node.path !== startModule) return isCompiled(node) || stats.size === node.member.size;
    const texts = [fs.readFileSync(absolutePath(node, root)), readAll(mount.content(node))].map(decodeText);
    return isCompiled(node) || texts[0] === texts[1];
  };
  if (!isSame(manifest)) return false;
  for (const node of mount.walk(folderOf(manifest), (folder) => !isInstalled(folder) && !folder.record)) {
    const isCode = node.kind === 'file' && (/\.[cm]?[jt]sx?$/.test(node.path) || node.path === startModule);
    if (isCode && !isSame(node)) return false;
  }
  return true;
}

/** What a folder holds besides the app's data, if the tree's root were there. */
export function holdingsOf(mount: Mount, root: string): HomePlace['holds'] {
  const name = path.posix.join(mount.archive.manifest.project ?? '', 'package.json');
  const file = path.join(root, name);
  const stats = statOnDisk(file);
  if (!stats || isMarker(file) || hasTimeOfManifestCopy(name, stats) || isCopy(root, name, ledgersIn(root))) {
    return undefined;
  }
  // Only a home that was the app's own has this record, and there the app may have changed its package.json.
  const { name: app, writable } = mount.archive.manifest;
  const isOpened = writable !== undefined && new RegExp(writable.pattern).test('package.json');
  if (isOpened && existsOnDisk(path.join(recordsOf(root, app), LAYOUT))) return undefined;
  const manifest = mount.find(name);
  return manifest.kind === 'file' && hasPackedCode(mount, root, manifest) ? 'project' : 'installation';
}

/** The tree's root, if the archive lies in its project, or in the folder that the build makes for it there. */
export function rootAroundProject(mount: Mount, folder: string): string | undefined {
  const isOutputFolder = path.basename(folder) === 'bootpack' && isMarker(path.join(folder, 'package.json'));
  const project = isOutputFolder ? path.dirname(folder) : folder;
  const place = mount.archive.manifest.project ?? '';
  const root = path.resolve(project, place.replace(/[^/]+/g, '..'));
  return path.resolve(root, place) === project && holdingsOf(mount, root) === 'project' ? root : undefined;
}
