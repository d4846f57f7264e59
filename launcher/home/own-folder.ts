// Tells whether a folder is an app's own.
import type { Stats } from 'node:fs';
import path from 'node:path';
import { decodeText } from '../base/decode-text.ts';
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { uid } from '../cache/cache.ts';
import { COMMONJS_MARKER, PROPERTIES_FILE, RECORDS_FOLDER } from '../format/layout.ts';
import { isArchiveFile } from '../format/sniff.ts';
import { absolutePath, type Mount } from '../tree/mounts.ts';
import { type FileNode, isInstalled } from '../tree/tree.ts';
import { readAll } from '../zip/content.ts';
import { isUntouchedCopy } from './copy-marks.ts';
import { namesOnDisk, statOnDisk } from './disk.ts';
import type { HomePlace } from './home.ts';

/** What systems put in a folder unasked. */
const LITTER = ['lost+found', '.DS_Store', 'desktop.ini', 'Thumbs.db', 'nohup.out'];

/** Many systems give each user a group of their own, and then make new folders writable by it. */
function isPrivateGroup({ uid: owner, gid }: Stats): boolean {
  const rowsOf = (file: string): string[][] =>
    (attempt(() => fs.readFileSync(file, 'utf8')) ?? '').split('\n').map((line) => line.split(':'));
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

const isMarker = (file: string): boolean => attempt(() => fs.readFileSync(file, 'utf8')) === COMMONJS_MARKER;

/** The shell makes the file of `> app.log` before the app starts. */
function isOwnOutput(file: string): boolean {
  const stats = statOnDisk(file);
  const streams = [1, 2].map((fd) => attempt(() => fs.fstatSync(fd)));
  return streams.some((stream) => stream?.isFile() && stream.ino === stats?.ino && stream.dev === stats.dev);
}

/** The first name in a folder that shows that it has other uses. `records` are this app's. */
export function foreignNameIn(folder: string, archive: string, records: string): string | undefined {
  return namesOnDisk(folder).find((name) => {
    const file = path.join(folder, name);
    if (file === archive || name.startsWith('.env') || name === PROPERTIES_FILE || LITTER.includes(name)) return false;
    // Another start of the same app may be marking the folder at this moment.
    if (name === RECORDS_FOLDER) {
      return namesOnDisk(file).some((app) => app[0] !== '.' && app !== path.basename(records));
    }
    return !isArchiveFile(file) && !isOwnOutput(file) && !(name === 'package.json' && isMarker(file));
  });
}

/** An archive holds no path of the build machine, so its project is known by having the very code that was packed. */
function hasPackedCode(mount: Mount, root: string, manifest: FileNode): boolean {
  const { startModule, typescript } = mount.archive.manifest;
  const isCompiled = (node: FileNode): boolean => typescript !== undefined && /\.([cm]?ts|[jt]sx)$/.test(node.path);
  const isSame = (node: FileNode): boolean => {
    const stats = attempt(() => fs.statSync(absolutePath(node, root)));
    if (!stats?.isFile()) return false;
    if (node !== manifest && node.path !== startModule) return isCompiled(node) || stats.size === node.member.size;
    const texts = [fs.readFileSync(absolutePath(node, root)), readAll(mount.content(node))].map(decodeText);
    return isCompiled(node) || texts[0] === texts[1];
  };
  if (!isSame(manifest)) return false;
  for (const node of mount.walk(manifest.parent!, (folder) => !isInstalled(folder) && !folder.record)) {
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
  if (!stats || isUntouchedCopy(name, stats) || isMarker(file)) return undefined;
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
