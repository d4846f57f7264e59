// The rules for reading in a home: for each path, whether the archive answers or the disk.
import path from 'node:path';
import { isLeftOut } from '../absences/files.ts';
import { fs, textIn, workingFolder } from '../base/fs.ts';
import { leadsTo } from '../base/making.ts';
import { below, isWithin, pathText } from '../base/paths.ts';
import { RECORDS_FOLDER, SCRATCH } from '../format/layout.ts';
import {
  absolutePath,
  existsOnDisk,
  isOnDisk,
  type Mount,
  mountAt,
  onDisk,
  pathInTree,
  statOnDisk,
} from '../tree/mounts.ts';
import {
  type DirectoryNode,
  type Exit,
  folderOf,
  type Found,
  isInstalled,
  type LinkNode,
  type Miss,
  type TreeNode,
  unitOf,
  wantedBy,
} from '../tree/tree.ts';
import type { HomePlace } from '../values/launch.ts';
import { crc32 } from '../zip/zlib.ts';
import { isOthersCopy } from './copies/ledgers.ts';
import { withPackedType } from './copies/prints.ts';
import { crcOf, isAmong } from './names.ts';
import { isNeighbour, isSecret, secretElsewhere } from './neighbours.ts';
import { Site } from './site.ts';

const CODE = /\.([cm]?[jt]s|[jt]sx|node)$|(^|\/)package\.json$/;
/** Scripts in these folders are for browsers, and servers write their settings into them. */
const BROWSER_SCRIPT = /(^|\/)(public|static)\/.*\.m?js$/;
const STEPS_UP = /[\\/]\.\.([\\/]|$)/;
const UNTIDY = /[\\/](\.{1,2}([\\/]|$)|[\\/])/;

/** `Ground` says what the members that it shares with this are for. */
export class Home extends Site {
  /** The paths of a database's files, by each of them. */
  readonly databases = new Map<string, string[]>();
  /** The `writable` setting reaches into node_modules, so the tree alone cannot say where a package's name leads. */
  readonly opensPackages: boolean;
  /** The archive is no file of the project, but an app that asks for its path means to use it. */
  showsArchive = false;
  readonly #archives: string[];
  readonly #writable: RegExp | undefined;
  readonly #revealed = new Set<string>();
  #last: { text: string; followLast: boolean; passed: LinkNode[]; found: Found | Exit } | undefined;

  constructor(mount: Mount, place: HomePlace) {
    super(mount, place);
    const [{ file, manifest }, { root, link }] = [mount.archive, place];
    this.#archives = [file, link ?? file].filter((each) => each !== root && isWithin(each, root));
    this.#writable = manifest.writable && new RegExp(manifest.writable.pattern);
    this.opensPackages = manifest.writable?.opensPackages ?? false;
    for (const files of manifest.databases ?? []) for (const each of files) this.databases.set(each, files);
  }

  get project(): DirectoryNode {
    return this.mount.find(this.mount.archive.manifest.project ?? '') as DirectoryNode;
  }

  /** What follows the root is left as it is. */
  spell(file: unknown): string | undefined {
    let text = isOnDisk() ? undefined : pathText(file);
    if (text && !path.isAbsolute(text)) text = workingFolder()?.concat(path.sep, text);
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
    if (links.some((link) => !this.isCode(link) && this.#isReplaced(link))) return path.normalize(text);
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

  locate(text: string, followLast: boolean, links: LinkNode[] = []): Found | undefined {
    const found = this.trace(text, followLast, links);
    if (typeof found === 'string') return undefined;
    if (found.kind !== 'miss') return this.answerFor(found);
    if (this.hides(found) || (!found.at.path && isNeighbour(this, found.rest[0]))) return found;
    // The tree answers for what the build has left out, so that the error can say so.
    const isExplained = this.mount.archive.manifest.hasAbsences && isLeftOut(this.mount, wantedBy(found));
    if (found.code === 'ENOENT' && links.length === 0 && !STEPS_UP.test(text) && !isExplained) return undefined;
    const isGone = found.at.kind === 'file' && this.answerFor(found.at) !== found.at;
    return isGone || statOnDisk(this.diskPathOf(found)) !== undefined ? undefined : found;
  }

  answerFor(node: TreeNode): Found | undefined {
    if (this.isFixed(node)) return node;
    const stats = node.parent?.path === '' && isNeighbour(this, node.path) ? undefined : statOnDisk(absolutePath(node));
    if (stats === null || this.#followsDatabase(node)) return undefined;
    if (stats && !(node.kind === 'file' && isOthersCopy(this, node))) return undefined;
    return this.isRemoved(node)
      ? { kind: 'miss', code: 'ENOENT', at: folderOf(node), rest: [path.posix.basename(node.path)] }
      : node;
  }

  route<T>(file: T, followLast: boolean, isWrite = false): T | string {
    const text = this.spell(file);
    if (!text) return file;
    const links: LinkNode[] = [];
    const found = this.trace(text, followLast, links);
    if (typeof found === 'string') return found === text ? file : found;
    const secret = !isWrite && found.kind === 'miss' && this.#secretFor(found);
    if (secret || (links.length === 0 && !STEPS_UP.test(text))) return secret || file;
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
    return this.isCode(node) || this.isShutOut(node);
  }

  /** Code and packages come from the archive, unless the `writable` setting opens them. */
  isCode(node: TreeNode): boolean {
    if (this.isWritable(node.path)) return false;
    if (isInstalled(node)) return true;
    if (node.kind !== 'file') return false;
    const isProgram = node.member.executable && !path.posix.extname(node.path);
    const isScript = CODE.test(node.path) && !BROWSER_SCRIPT.test(node.path);
    return isScript || isProgram || node.path === this.mount.archive.manifest.startModule;
  }

  isWritable(name: string): boolean {
    if (!this.#writable || (!this.opensPackages && isInstalled({ path: name }))) return false;
    return this.#writable.test(this.nameInProject(name));
  }

  /** A path of the tree as settings spell it. A monorepo's node_modules stands for the project's. */
  nameInProject(name: string): string {
    const { project } = this.mount.archive.manifest;
    return project ? path.posix.relative(`/${project}`, `/${name}`).replace(/^(\.\.\/)+(?=node_modules\b)/, '') : name;
  }

  /** Whether a path is missing whatever the disk holds. */
  hides(miss: Miss): boolean {
    const { at, rest } = miss;
    if (this.isShutOut(at) || (!this.showsArchive && this.isArchive(below(absolutePath(at), rest[0])))) return true;
    const project = this.mount.archive.manifest.project ?? '';
    const isAboveProject = !at.path || `${project}/`.startsWith(`${at.path}/`);
    const inModules = isInstalled(at) ? rest : isAboveProject && rest[0] === 'node_modules' && rest.slice(1);
    if (!inModules || !inModules[0] || (this.opensPackages && this.#opens(miss, inModules))) return false;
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

  reveal(folder: string): void {
    if (isWithin(folder, this.root)) this.#revealed.add(folder);
  }

  /** Whether a path is the archive's, or leads through it. */
  isArchive(file: string): boolean {
    return this.#archives.some((archive) => isWithin(file, archive));
  }

  /** Whether a listing leaves out what the disk has at a path, since the project had no such thing. */
  isUnlisted(file: string): boolean {
    const name = file.slice(file.lastIndexOf(path.sep) + 1);
    const isAtTop = file.length === this.root.length + 1 + name.length && isWithin(file, this.root);
    return name === RECORDS_FOLDER || this.isArchive(file) || (isAtTop && isNeighbour(this, name));
  }

  /** Whether a node's place on disk is taken: by the archive, or by another release's or installation's build output. */
  isShutOut(node: TreeNode): boolean {
    if (this.isArchive(absolutePath(node))) return true;
    if (!isAmong(node.path, this.mount.archive.manifest.outputs)) return false;
    return this.holds ? this.holds === 'installation' : this.isSuperseded();
  }

  isRemoved(node: TreeNode): boolean {
    if (!existsOnDisk(this.removals) || this.isCode(node)) return false;
    if (!existsOnDisk(this.removalOf(node.path, versionOf(node)))) return false;
    return node.kind !== 'directory' || this.mount.list(node).every(([, child]) => this.isRemoved(child));
  }

  readManifest(file: string): string | null {
    const text = textIn(file)?.replace(/^\uFEFF/, '') ?? null;
    const packed = text && this.#writable && this.packedAt(file);
    return packed && packed.kind === 'file' ? withPackedType(packed, text) : text;
  }

  isFixedPath(file: string): boolean {
    const links: LinkNode[] = [];
    const found = this.mount.find(pathInTree(file, this.root), true, links);
    if (found.kind === 'exit' || !links.every((link) => this.isCode(link))) return false;
    return found.kind === 'miss' ? isInstalled(unitOf(found.at)) && this.hides(found) : this.isCode(found);
  }

  /** Among the app's own files, a file on disk can take over any request that leaves the name to be guessed. */
  isFixedResolution(file: string, folder: string, request?: string): boolean {
    const isNamed = request !== undefined && file === path.resolve(folder, request);
    return (isNamed || this.#isFixedPackageFile(file, folder)) && this.isFixedPath(file);
  }

  /** Below the project's top, the disk can add a node_modules or a package.json that Node would come to first. */
  #isFixedPackageFile(file: string, from: string): boolean {
    if (this.opensPackages || !isInstalled({ path: pathInTree(file, this.root) })) return false;
    return from === absolutePath(this.project) ? !this.#writable : this.isFixedPath(from);
  }

  /** A call's path is looked up to route it, and then again to answer it. */
  #find(text: string, followLast: boolean, links: LinkNode[]): Found | Exit {
    if (this.#last?.text !== text || this.#last.followLast !== followLast) {
      const passed: LinkNode[] = [];
      const found = this.mount.find(pathInTree(text, this.root), followLast, passed);
      this.#last = { text, followLast, passed, found };
    }
    links.push(...this.#last.passed);
    return this.#last.found;
  }

  /** A scope has to be there for the package that is to go into it. */
  #opens({ at, rest }: Miss, inModules: string[]): boolean {
    const isScope = inModules.length === 1 && inModules[0][0] === '@';
    return isScope || this.isWritable(path.posix.join(at.path, ...rest));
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

  #secretFor({ at, rest }: Miss): string | undefined {
    const { manifest } = this.mount.archive;
    if (this.holds || !(manifest.secrets ?? rest.at(-1)!.startsWith('.env'))) return undefined;
    const name = path.posix.join(at.path, ...rest);
    return isSecret(manifest, name) ? secretElsewhere(this, name) : undefined;
  }
}

export const versionOf = (node: TreeNode): number =>
  node.kind === 'file' ? crcOf(node) : node.kind === 'link' ? crc32(node.target) : 0;
