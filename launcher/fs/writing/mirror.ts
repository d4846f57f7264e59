// A scratch folder in which paths lead to what the app sees at them, for as long as one native call needs that.
import nodeFs from 'node:fs';
import path from 'node:path';
import { fs, isFolder, lstatOf, realPathOf } from '../../base/fs.ts';
import { makeLink } from '../../base/making.ts';
import { below, isWindows, isWithin } from '../../base/paths.ts';
import { onDisk, statOnDisk } from '../../tree/mounts.ts';

/** `shape`: folders and files are empty. `contents`: they are full. `targets`: so is what their links lead to. */
export type Depth = 'shape' | 'contents' | 'targets';

const { copyFileSync, mkdtempSync } = nodeFs;

const absolute = (file: string, from?: string): string =>
  path.isAbsolute(file) ? file : below(from ?? process.cwd(), file);

export class Mirror {
  readonly #root: string;
  readonly #filled = new Set<string>();
  /** By the name of each one's folder here. */
  readonly #drives = new Map<string, string>();

  constructor(parent: string) {
    this.#root = onDisk(() => mkdtempSync(path.join(fs.realpathSync(parent), 'boot-pack-copy-')));
  }

  /** Returns the path that stands for `file`. It is spelled alike, so it passes the same links. */
  add(file: string, depth: Depth): string {
    const [spelled, tidy] = [absolute(file), path.resolve(file)];
    // More steps up than there are folders would lead out of the mirror.
    const original = path.resolve(this.#imageOf(spelled)) === path.resolve(this.#imageOf(tidy)) ? spelled : tidy;
    const real = this.#reach(original);
    if (real && depth !== 'shape') this.#fill(real, depth);
    return this.#imageOf(original);
  }

  /** The path that one of the mirror's stands for. */
  originalOf(file: string): string | undefined {
    if (!isWithin(file, this.#root)) return undefined;
    const [drive, ...names] = file.slice(this.#root.length + 1).split(path.sep);
    return this.#drives.get(drive)?.concat(names.join(path.sep));
  }

  remove(): void {
    onDisk(() => fs.rmSync(this.#root, { recursive: true, force: true }));
  }

  #imageOf(file: string): string {
    const { root } = path.parse(file);
    const drive = isWindows ? root.replace(/\W/g, '_') : 'root';
    if (!this.#drives.has(drive)) onDisk(() => fs.mkdirSync(below(this.#root, drive)));
    this.#drives.set(drive, root);
    return below(this.#root, drive, file.slice(root.length));
  }

  /** Places all that the system passes on its way to a path. Returns the real path at its end. */
  #reach(file: string): string | undefined {
    let at: string | undefined = path.parse(file).root;
    for (const name of file.slice(at.length).split(path.sep)) at &&= this.#place(path.join(at, name));
    return at;
  }

  /** `file` lies in a real folder that is placed already. Returns its real path. */
  #place(file: string): string | undefined {
    const stats = lstatOf(file);
    if (!stats) return undefined;
    const image = this.#imageOf(file);
    const isNew = !statOnDisk(image);
    if (stats.isSymbolicLink()) {
      if (isNew) this.#placeLink(file, image);
      return realPathOf(file);
    }
    if (isNew && stats.isDirectory()) onDisk(() => fs.mkdirSync(image));
    if (isNew && stats.isFile()) onDisk(() => fs.closeSync(fs.openSync(image, 'wx')));
    return file;
  }

  #placeLink(link: string, image: string): void {
    const [target, isToFolder] = [fs.readlinkSync(link), isFolder(link)];
    // Where the system makes no links, the second try says so.
    onDisk(() => makeLink(target, image, isToFolder) || fs.symlinkSync(target, image));
    if (!path.isAbsolute(target)) this.#reach(absolute(target, path.dirname(link)));
  }

  #fill(file: string, depth: Depth): void {
    if (this.#filled.has(file)) return;
    this.#filled.add(file);
    const [stats, image] = [fs.statSync(file), this.#imageOf(file)];
    if (stats.isFile()) copyFileSync(file, image);
    else if (!stats.isDirectory()) return;
    for (const name of stats.isDirectory() ? fs.readdirSync(file) : []) {
      const entry = below(file, name);
      const real = isWithin(entry, this.#root) ? undefined : this.#place(entry);
      if (real && (real === entry || depth === 'targets')) this.#fill(real, depth);
    }
    onDisk(() => {
      // A folder has to stay removable.
      if (stats.isDirectory()) fs.chmodSync(image, stats.mode | 0o700);
      fs.utimesSync(image, stats.atimeMs / 1000, stats.mtimeMs / 1000);
    });
  }
}
