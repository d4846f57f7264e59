// The `home` command: shows an operator where an archive lives, and how the disk and the archive stand to each other.
import path from 'node:path';
import { fs, isFolder } from '../base/fs.ts';
import type { Archive } from '../format/archive.ts';
import { placeByRule } from '../home/choose.ts';
import { ledgersIn } from '../home/copies/ledgers.ts';
import { isOverruled } from '../home/copies/overruled.ts';
import { setAsideFolder } from '../home/copies/set-aside.ts';
import { Home } from '../home/home.ts';
import { CURRENT } from '../home/names.ts';
import { isHidden } from '../home/releases/hiding.ts';
import { readLaunchSettings } from '../settings/settings.ts';
import { BARE_GROUND } from '../tree/ground.ts';
import { absolutePath, existsOnDisk, Mount, namesOnDisk, statOnDisk } from '../tree/mounts.ts';
import { isInstalled, type TreeNode } from '../tree/tree.ts';
import type { HomePlace } from '../values/launch.ts';
import { checkStructure } from './check.ts';

export interface HomeOptions {
  /** Deletes what was set aside. */
  prune?: boolean;
}

/** The lists have paths from the home. */
export interface HomeReport {
  home: string | null;
  /** Why there is none. */
  reason?: string;
  /** What else the folder is. */
  holds?: HomePlace['holds'];
  /** Whether this release has started there, and no other has since. */
  isCurrent: boolean;
  /** Files on disk that are used in place of packed ones, and differ from them. */
  wins: string[];
  /** Code on disk that is not used, since the archive has its own. */
  overruled: string[];
  /** Packed files that the app has removed. */
  removed: string[];
  /** From `.bootpack/set-aside`. */
  setAside: string[];
  pruned: string[];
}

function filesIn(folder: string, prefix = ''): string[] {
  return namesOnDisk(folder)
    .sort()
    .flatMap((name) => {
      const file = path.join(folder, name);
      return statOnDisk(file)?.isDirectory() ? filesIn(file, `${prefix}${name}/`) : prefix + name;
    });
}

function compare(home: Home): Pick<HomeReport, 'wins' | 'overruled' | 'removed'> {
  const { mount } = home;
  const lists = { wins: [] as string[], overruled: [] as string[], removed: [] as string[] };
  const ledgers = ledgersIn(home.root, home.release);
  const mayDiffer = (folder: TreeNode): boolean =>
    !isInstalled(folder) || home.opensPackages || statOnDisk(absolutePath(folder)) !== undefined;
  for (const node of mount.walk(mount.root, mayDiffer)) {
    if (node.kind === 'directory') continue;
    if (home.isCode(node)) {
      if (node.kind === 'file' && home.holds !== 'project' && isOverruled(home, node, ledgers)) {
        lists.overruled.push(node.path);
      }
    } else if (home.answerFor(node)?.kind === 'miss') lists.removed.push(node.path);
    else if (isHidden(home, node)) lists.wins.push(node.path);
  }
  return lists;
}

/** Goes by this process's user and environment, as a start would. Nothing changes but by `prune`. */
export function reportHome(archive: Archive, { prune }: HomeOptions): HomeReport {
  checkStructure(archive);
  const none = { isCurrent: false, wins: [], overruled: [], removed: [], setAside: [], pruned: [] };
  const { file, manifest } = archive;
  const folder = isFolder(file) ? file : path.dirname(file);
  const wanted = readLaunchSettings(manifest, folder).home;
  if (wanted === false || manifest.layout === 'plugin') {
    const reason = 'it is a tool or a plugin, or its home is set to "false"';
    return { home: null, reason, ...none };
  }
  if (typeof wanted === 'string' && !existsOnDisk(wanted)) return { home: wanted, ...none };
  // Nothing is unpacked, so no cache is needed.
  const mount = new Mount(archive, { folder });
  const place = placeByRule({ mount, folder, wanted });
  if ('cause' in place) return { home: null, reason: place.cause, ...none };

  mount.standOn(BARE_GROUND, place.root);
  const home = new Home(mount, place);
  const aside = filesIn(setAsideFolder(home.root));
  if (prune) fs.rmSync(setAsideFolder(home.root), { recursive: true, force: true });
  return {
    home: home.root,
    holds: home.holds,
    isCurrent: home.holds === 'project' || existsOnDisk(path.join(home.release, CURRENT)),
    ...compare(home),
    setAside: prune ? [] : aside,
    pruned: prune ? aside : [],
  };
}

export function describeHome(report: HomeReport): string[] {
  const { home, reason, holds, isCurrent } = report;
  if (home === null) return [`No home: ${reason}`];
  const section = (title: string, names: string[]): string[] =>
    names.length > 0 ? ['', `${title}:`, ...names.map((name) => `  ${name}`)] : [];
  const lines = [
    ...section('On disk, and used in place of the packed file', report.wins),
    ...section('On disk, but overruled by packed code (see the writable setting)', report.overruled),
    ...section('Packed, but removed by the app', report.removed),
    ...section(`Set aside in ${setAsideFolder(home)}, until --prune`, report.setAside),
    ...section(`Deleted from ${setAsideFolder(home)}`, report.pruned),
  ];
  return [
    `Home: ${home}${holds ? ` (it holds ${holds === 'project' ? 'the project' : 'another installation'})` : ''}`,
    ...(isCurrent ? [] : ['This release is not the one that started there last.']),
    ...(lines.length > 0 ? lines : ['No file there stands in the way of a packed one, and nothing is set aside.']),
  ];
}
