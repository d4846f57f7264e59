import path from 'node:path';
import { BootPackError, messageOf } from '../base/errors.ts';
import { fs, withFile, writeFully } from '../base/fs.ts';
import { canBeReal, makeLink } from '../base/making.ts';
import type { Archive } from '../format/archive.ts';
import { EXTRACTED_LAUNCHER, needsLauncher, type ProjectFile, projectFiles } from './project-files.ts';

export interface ExtractOptions {
  /** By default, a folder in the working directory that is named after the archive. */
  destination?: string;
  /** Writes a folder for each layer. */
  layers?: boolean;
  /** Adds the launcher, even where plain Node would do. */
  launcher?: boolean;
  /** Writes into a destination that is not empty, replacing files of the same name. */
  force?: boolean;
}

export interface ExtractResult {
  destination: string;
  layers: string[];
  files: number;
  /** What to give to `node`, from the root of the extracted project. */
  entry: string | undefined;
}

/** Writes below one folder and never through a link, whatever was there before. */
class FolderWriter {
  readonly #root: string;
  readonly #folders = new Set(['.']);

  constructor(root: string) {
    this.#root = root;
    fs.mkdirSync(root, { recursive: true });
  }

  folder(name: string): void {
    if (this.#folders.has(name)) return;
    if (!this.#clear(name)) fs.mkdirSync(path.join(this.#root, name));
    this.#folders.add(name);
  }

  write(name: string, file: ProjectFile): void {
    if (!canBeReal(name)) return;
    if (file.kind === 'directory') return this.folder(name);
    const target = path.join(this.#root, name);
    if (this.#clear(name)) fs.rmdirSync(target);
    if (file.kind === 'link') {
      if (makeLink(file.target, target, file.isToFolder)) return;
      for (const copy of file.standIns()) this.write(name + copy.path.slice(file.path.length), copy);
      return;
    }
    withFile(target, 'wx', file.executable ? 0o755 : 0o644, (fd) => {
      for (const chunk of file.chunks()) writeFully(fd, chunk);
    });
  }

  /** Removes a file or link that is in the way. Returns whether a folder is there. */
  #clear(name: string): boolean {
    this.folder(path.posix.dirname(name));
    const stats = fs.lstatSync(path.join(this.#root, name), { throwIfNoEntry: false });
    if (stats && !stats.isDirectory()) fs.unlinkSync(path.join(this.#root, name));
    return stats?.isDirectory() ?? false;
  }
}

export function extractArchive(archive: Archive, options: ExtractOptions): ExtractResult {
  const stem = path.basename(archive.file).replace(/(\.bootpack)?\.(zip|cjs)$/, '');
  const destination = path.resolve(
    options.destination ?? (stem === path.basename(archive.file) ? `${stem}-extracted` : stem),
  );
  const withLauncher = options.launcher || needsLauncher(archive);
  const layers = projectFiles(archive, withLauncher);
  let files = 0;
  try {
    const isThere = fs.statSync(destination, { throwIfNoEntry: false });
    if (!options.force && isThere && fs.readdirSync(destination).length > 0) {
      const remedy = 'Choose another --destination, or add --force to write into it.';
      throw new BootPackError('BOOTPACK_DESTINATION_NOT_EMPTY', `${destination} is not empty`, remedy);
    }
    const writer = new FolderWriter(destination);
    for (const [layer, members] of layers) {
      // Even an empty layer gets its folder, since a Dockerfile copies each by name.
      if (options.layers) writer.folder(layer);
      for (const file of members) writer.write(options.layers ? `${layer}/${file.path}` : file.path, file);
      files += members.length;
    }
  } catch (error) {
    if (error instanceof BootPackError) throw error;
    const remedy = 'Choose a --destination that is a folder with room, which you can write to.';
    throw new BootPackError('BOOTPACK_CANNOT_WRITE', `cannot extract to ${destination}: ${messageOf(error)}`, remedy);
  }
  const entry = withLauncher ? EXTRACTED_LAUNCHER : archive.manifest.startModule;
  return { destination, layers: [...layers.keys()], files, entry };
}

export function describeExtraction(
  { destination, layers, files, entry }: ExtractResult,
  inLayers: boolean | undefined,
): string[] {
  return [
    `Extracted ${files} files to ${destination}`,
    ...(inLayers ? [`Copy the layers over one another in this order: ${layers.join(', ')}`] : []),
    ...(entry ? [`Run it from the project's root with: node ${entry}`] : []),
  ];
}
