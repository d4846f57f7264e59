// The rules for reading in a home: for each path, whether the archive answers or the disk.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { leadsTo } from '../base/links.ts' with { loading: 'on demand' };
import { below, isWithin, pathText } from '../base/paths.ts';
import { RECORDS_FOLDER, SCRATCH } from '../format/layout.ts';
import { absolutePath, isOnDisk, type Mount, mountAt, onDisk, pathInTree } from '../tree/mounts.ts';
import { type Exit, isInstalled, type LinkNode, type Miss, type TreeNode, unitOf } from '../tree/tree.ts';
import { crc32 } from '../zip/zlib.ts';
import { copyMode, crcOf, isUntouchedCopy } from './copy-marks.ts';
import { existsOnDisk, statOnDisk } from './disk.ts';

/** Where an app lives. Plain JSON, since workers and children are handed it. */
export interface HomePlace {
  /** A real path, over which the tree's root is mounted. */
  root: string;
  /** What else the folder is: the project that the archive was built from, or some other installation. */
  holds?: 'project' | 'installation';
}

export type Found = TreeNode | Miss;

/** Among an app's records: the file that marks a folder as its home. */
export const MARK = 'home.json';

const CODE = /\.([cm]?[jt]s|[jt]sx|node)$|(^|\/)package\.json$/;
/** Scripts in these folders are for browsers, and servers write their settings into them. */
const BROWSER_SCRIPT = /(^|\/)(public|static)\/.*\.m?js$/;
const STEPS_UP = /[\\/]\.\.([\\/]|$)/;
const UNTIDY = /[\\/](\.{1,2}([\\/]|$)|[\\/])/;

/** boot-pack's records of one app in a home. docs/format.md lists them. */
export function recordsOf(root: string, appName = 'app'): string {
  const name = `${appName.replace(/[^\w-]+/g, '_').slice(0, 60)}-${crc32(appName).toString(16)}`;
  return below(root, RECORDS_FOLDER, name);
}

export class Home {
  readonly mount: Mount;
  readonly root: string;
  readonly holds: HomePlace['holds'];
  readonly records: string;
  /** This release's records. */
  readonly release: string;
  /** The paths of a database's files, by each of them. */
  readonly databases = new Map<string, string[]>();
  readonly #removals: string;
  readonly #revealed = new Set<string>();
  #last: { text: string; followLast: boolean; passed: LinkNode[]; found: Found | Exit } | undefined;

  constructor(mount: Mount, { root, holds }: HomePlace) {
    const { name, databases = [] } = mount.archive.manifest;
    this.mount = mount;
    this.root = root;
    this.holds = holds;
    this.records = recordsOf(root, name);
    this.release = below(this.records, 'releases', mount.id);
    this.#removals = below(this.records, 'removed');
    for (const files of databases) for (const file of files) this.databases.set(file, files);
  }

  /** A path as one that starts with the root, if it leads into the home. What follows the root is left as it is. */
  spell(file: unknown): string | undefined {
    let text = isOnDisk() ? undefined : pathText(file);
    if (text && !path.isAbsolute(text)) text = attempt(() => process.cwd() + path.sep + text);
    if (!text) return undefined;
    if (!isWithin(text, this.root)) {
      if (!UNTIDY.test(text)) return undefined;
      const rest = text.split(path.sep);
      let passed = rest.shift() + path.sep;
      while (passed !== this.root && rest.length > 0) passed = path.resolve(passed, rest.shift()!);
      if (passed !== this.root) return undefined;
      text = [passed, ...rest].join(path.sep);
    }
    return mountAt(text) === this.mount && !isWithin(text, this.mount.store) ? text : undefined;
  }

  /** What the archive has at a spelled path, whatever the disk has. A path for the disk where it leaves the archive. */
  trace(text: string, followLast: boolean, links: LinkNode[] = []): Found | string {
    const found = this.#find(text, followLast, links);
    if (links.some((link) => !isInstalled(link) && this.#isReplaced(link))) return path.normalize(text);
    let onwards: string[];
    if (found.kind === 'exit') onwards = [path.dirname(this.root), ...found.rest];
    else {
      // A ".." can come back out of a folder that only the disk has.
      const end = found.kind === 'miss' && found.code === 'ENOENT' ? found.rest.lastIndexOf('..') + 1 : 0;
      if (found.kind !== 'miss' || end === 0) return found;
      const passed = this.diskPathOf({ ...found, rest: found.rest.slice(0, end) });
      if (!existsOnDisk(passed)) return found;
      onwards = [onDisk(() => fs.realpathSync(passed)), ...found.rest.slice(end)];
    }
    const back = this.spell(onwards.join(path.sep));
    return back ? this.trace(back, followLast, links) : onwards.join(path.sep);
  }

  packedAt(file: unknown, links?: LinkNode[]): Found | undefined {
    const text = this.spell(file);
    const found = text && this.trace(text, true, links);
    return typeof found === 'object' ? found : undefined;
  }

  /** What answers for a spelled path. Undefined where the disk does. */
  locate(text: string, followLast: boolean, links: LinkNode[] = []): Found | undefined {
    const found = this.trace(text, followLast, links);
    if (typeof found === 'string') return undefined;
    if (found.kind !== 'miss') return this.answerFor(found);
    if (this.hides(found)) return found;
    if (found.code === 'ENOENT' && links.length === 0 && !STEPS_UP.test(text)) return undefined;
    const isGone = found.at.kind === 'file' && this.answerFor(found.at) !== found.at;
    return isGone || statOnDisk(this.diskPathOf(found)) !== undefined ? undefined : found;
  }

  answerFor(node: TreeNode): Found | undefined {
    if (this.isFixed(node)) return node;
    const stats = statOnDisk(absolutePath(node));
    if (stats === null || this.#followsDatabase(node)) return undefined;
    // A copy that another release made must not stand in for this release's file.
    const isCopy = stats && node.kind === 'file' && isUntouchedCopy(node.path, stats);
    if (stats && !(isCopy && (process.platform === 'win32' || (stats.mode & 0o777) === copyMode(node)))) {
      return undefined;
    }
    return this.isRemoved(node)
      ? { kind: 'miss', code: 'ENOENT', at: node.parent!, rest: [path.posix.basename(node.path)] }
      : node;
  }

  /** The path to give the system, which cannot pass through folders and links that only the archive has. */
  route<T>(file: T, followLast: boolean, isWrite = false): T | string {
    const text = this.spell(file);
    if (!text) return file;
    const links: LinkNode[] = [];
    const found = this.trace(text, followLast, links);
    if (typeof found === 'string') return found === text ? file : found;
    if (links.length === 0 && !STEPS_UP.test(text)) return this.#besideArchive(found, isWrite) ?? file;
    // Errors name the path as the app wrote it, where the system can follow that.
    if (links.length === 0 && existsOnDisk(isWrite ? path.dirname(text) : text)) return file;
    const isPacked = isWrite ? this.isSealed(found) : this.locate(text, followLast);
    return isPacked ? file : this.diskPathOf(found);
  }

  diskPathOf(found: Found): string {
    return found.kind === 'miss' ? [absolutePath(found.at), ...found.rest].join(path.sep) : absolutePath(found);
  }

  /** Whether the archive answers for a node whatever the disk holds, so that it cannot be written to either. */
  isFixed(node: TreeNode): boolean {
    return this.#isCode(node) || this.isOutdated(node);
  }

  /** Whether a path is missing whatever the disk holds. */
  hides(miss: Miss): boolean {
    const { at, rest } = miss;
    if (this.isOutdated(at)) return true;
    const project = this.mount.archive.manifest.project ?? '';
    const isAboveProject = !at.path || `${project}/`.startsWith(`${at.path}/`);
    const inModules = isInstalled(at) ? rest : isAboveProject && rest[0] === 'node_modules' && rest.slice(1);
    if (!inModules || !inModules[0]) return false;
    if (isInstalled(unitOf(at))) return true;
    const file = this.diskPathOf(miss);
    return (
      !SCRATCH.test(inModules[0]) &&
      ![...this.#revealed].some((shown) => isWithin(file, shown) || isWithin(shown, file))
    );
  }

  isSealed(found: Found): boolean {
    return found.kind === 'miss' ? this.hides(found) : this.isFixed(found);
  }

  /** Lets a package in a node_modules on disk be seen. */
  reveal(folder: string): void {
    if (isWithin(folder, this.root)) this.#revealed.add(folder);
  }

  /** Whether a node lies in build output that, on disk, is another release's or another installation's. */
  isOutdated(node: TreeNode): boolean {
    return isInOutput(this, node) && (this.holds ? this.holds === 'installation' : this.isSuperseded());
  }

  /** Whether another release has started in this home since this one did. */
  isSuperseded(): boolean {
    return !this.holds && !existsOnDisk(path.join(this.release, 'current')) && existsOnDisk(path.dirname(this.release));
  }

  /** The file that records that the app removed a packed node. A release that changes the node brings it back. */
  removalOf(node: TreeNode): string {
    const version = node.kind === 'file' ? crcOf(node) : node.kind === 'link' ? crc32(node.target) : 0;
    const hashes = [crc32(node.path), crc32([...node.path].reverse().join('/')), version];
    return path.join(this.#removals, hashes.map((hash) => hash.toString(16)).join('-'));
  }

  isRemoved(node: TreeNode): boolean {
    if (!existsOnDisk(this.#removals) || this.#isCode(node) || !existsOnDisk(this.removalOf(node))) return false;
    return node.kind !== 'directory' || this.mount.list(node).every(([, child]) => this.isRemoved(child));
  }

  /** The text of a package.json that only the disk has; null if it has none. */
  readManifest(file: string): string | null {
    return attempt(() => fs.readFileSync(file, 'utf8').replace(/^\uFEFF/, '')) ?? null;
  }

  /** Whether a path names the same in every run, so that the start-up cache may remember it. */
  isFixedPath(file: string): boolean {
    const links: LinkNode[] = [];
    const found = this.mount.find(pathInTree(file, this.root), true, links);
    if (found.kind === 'exit' || !links.every(isInstalled)) return false;
    return found.kind === 'miss' ? isInstalled(unitOf(found.at)) : this.#isCode(found);
  }

  /** Among the app's own files, a file on disk can take over any request that leaves the name to be guessed. */
  isFixedResolution(file: string, folder: string, request: string): boolean {
    const isInPackage = `/${pathInTree(file, this.root)}`.includes('/node_modules/');
    return (isInPackage || file === path.resolve(folder, request)) && this.isFixedPath(file);
  }

  isFixedImport(url: string): boolean {
    const file = process.getBuiltinModule('node:url').fileURLToPath(url);
    return url.includes('/node_modules/', this.mount.url.length) && this.isFixedPath(file);
  }

  /** A call's path is looked up to route it, and then again to answer it. */
  #find(text: string, followLast: boolean, links: LinkNode[]): Found | Exit {
    if (this.#last?.text !== text || this.#last.followLast !== followLast) {
      const passed: LinkNode[] = [];
      this.#last = {
        text,
        followLast,
        passed,
        found: this.mount.find(pathInTree(text, this.root), followLast, passed),
      };
    }
    links.push(...this.#last.passed);
    return this.#last.found;
  }

  #isCode(node: TreeNode): boolean {
    if (isInstalled(node)) return true;
    if (node.kind !== 'file') return false;
    const isProgram = node.member.executable && !path.posix.extname(node.path);
    const isScript = CODE.test(node.path) && !BROWSER_SCRIPT.test(node.path);
    return isScript || isProgram || node.path === this.mount.archive.manifest.startModule;
  }

  #isReplaced(link: LinkNode): boolean {
    const file = absolutePath(link);
    const stats = statOnDisk(file);
    if (stats === undefined) return this.isRemoved(link);
    return !stats?.isSymbolicLink() || !onDisk(() => leadsTo(file, link.target));
  }

  /** A database removes its own journal, which must not then come back from the archive. */
  #followsDatabase(node: TreeNode): boolean {
    const [main = node.path] = this.databases.get(node.path) ?? [];
    if (main === node.path) return false;
    const database = this.mount.find(main) as TreeNode;
    return existsOnDisk(absolutePath(database)) || this.isRemoved(database);
  }

  /** A workspace member runs in a folder below its archive, and people put its .env files beside the archive. */
  #besideArchive(found: Found, isWrite: boolean): string | undefined {
    if (isWrite || found.kind !== 'miss' || found.at.path !== this.mount.archive.manifest.project) return undefined;
    if (found.rest.length > 1 || !found.rest[0].startsWith('.env') || this.holds) return undefined;
    const beside = path.join(this.root, found.rest[0]);
    return !existsOnDisk(this.diskPathOf(found)) && existsOnDisk(beside) ? beside : undefined;
  }
}

export const isMarked = (mount: Mount, folder: string): boolean =>
  existsOnDisk(below(recordsOf(folder, mount.archive.manifest.name), MARK));

export const isInOutput = ({ mount }: Home, { path: name }: TreeNode): boolean =>
  mount.archive.manifest.outputs?.some((output) => `${name}/`.startsWith(`${output}/`)) ?? false;
