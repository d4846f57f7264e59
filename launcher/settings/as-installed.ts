// npm installs a tool as a link under its bin's name, and tools read that name, and find their files, through argv[1].
// A standalone file is installed as a copy, and has to be the same to its tool.
import path from 'node:path';
import { fs, lstatOf, statOf } from '../base/fs.ts';
import { isWindows } from '../base/paths.ts';
import { answerRealPath } from '../node/public/real-paths.ts';
import { locate, onDisk } from '../tree/mounts.ts';
import type { App } from '../values/app.ts';
import { binsOf } from './find-main.ts';

export interface InstalledBin {
  file: string;
  /** What it is to see as its path, if not the file's. */
  shown: string | undefined;
}

export const isTool = ({ manifest, launch }: App): boolean =>
  !launch.home && (manifest.home === 'false' || manifest.isAlsoTool === true);

/** Until a new release has taken its place, which the path then has to start. */
function leadsToThisArchive({ origin }: App, link: string): boolean {
  const own = origin.kind === 'archive' && origin.fd !== undefined ? fs.fstatSync(origin.fd) : undefined;
  return !own || onDisk(() => statOf(link))?.ino === own.ino;
}

function binOfLink(app: App, link: string, file: string | undefined): InstalledBin | undefined {
  const bin = locate(file);
  if (!file || bin?.kind !== 'file') return undefined;
  return { file, shown: app.mode.pathOfBin(link, bin, () => leadsToThisArchive(app, link)) };
}

/** The copy stays the file that it is, to be read, started and replaced. Only its real path is the bin's. */
function binOfCopy(app: App, copy: string, bins: Record<string, string>): InstalledBin | undefined {
  const name = isWindows ? path.basename(copy).replace(/\.exe$/i, '') : path.basename(copy);
  const startModule = path.join(app.root, app.manifest.startModule ?? '');
  // The build names the file after the package, whatever it starts.
  const isNamed = Object.hasOwn(bins, name) && name !== path.basename(app.manifest.name ?? '');
  const file = isNamed ? bins[name] : startModule;
  if (!Object.values(bins).includes(file) || (file === startModule && !isTool(app))) return undefined;
  // There npm's own shims give the module's path, and Node cannot start an executable as a script.
  if (isWindows) return { file, shown: undefined };
  const stop = answerRealPath(copy, file);
  // An app that asks for its archive means that file.
  const info = (process as { bootpack?: object }).bootpack ?? {};
  const archive = Object.getOwnPropertyDescriptor(info, 'archive')?.get;
  Object.defineProperty(info, 'archive', { get: () => (stop(), archive?.()) });
  return { file, shown: copy };
}

/** The bin that the archive was installed as, if `entry`, by which it was started, is such an installation. */
export function installedBin(app: App, entry: string): InstalledBin | undefined {
  const [bins, name] = [binsOf(app.project), path.basename(entry)];
  const isStandalone = app.manifest.runtime !== undefined && app.origin.kind === 'archive';
  const isLink = !isStandalone || onDisk(() => lstatOf(entry))?.isSymbolicLink();
  const linked = isLink && Object.hasOwn(bins, name) ? binOfLink(app, entry, bins[name]) : undefined;
  return linked ?? (isStandalone ? binOfCopy(app, entry, bins) : undefined);
}

/** The commands that a tool runs are mostly its user's, and so are to find the user's Node. */
export function putIncludedNodeLast(slot: string): void {
  const folders = process.env.PATH?.split(path.delimiter) ?? [];
  const isIncluded = (folder: string): boolean => path.basename(folder) === slot;
  if (!folders.some(isIncluded)) return;
  process.env.PATH = [...folders.filter((each) => !isIncluded(each)), ...folders.filter(isIncluded)].join(
    path.delimiter,
  );
}
