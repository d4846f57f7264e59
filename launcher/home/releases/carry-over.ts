// A project's place in its tree changes when it joins a workspace or moves in its repository. Its data stays where it
// is, for backups, volumes and earlier archives to find, and the new place gets links to it.
import path from 'node:path';
import { fs, isFolder } from '../../base/fs.ts';
import { makeLink } from '../../base/making.ts';
import { isArchiveFile } from '../../format/sniff.ts';
import { existsOnDisk, namesOnDisk, onDisk, statOnDisk } from '../../tree/mounts.ts';
import { copyOut } from '../copies/copies.ts';
import { type Layout, movedName, readLayout, writeLayout } from '../copies/layout.ts';
import { noteRemoved } from '../copies/records.ts';
import { setAside } from '../copies/set-aside.ts';
import { type Home, versionOf } from '../home.ts';
import { isAmong } from '../names.ts';
import { isNeighbour } from '../neighbours.ts';
import { bringBack, isFirstForm, movedOutputs, projectOfFirstForm } from './first-form.ts';
import type { Predecessor } from './others.ts';
import { nodeAt } from './survey.ts';

const NO_DATA = /^(\.bootpack|bootpack\.properties|node_modules|package\.json)$/;

/** At the top of a home there lie other things too: archives, their neighbours, and the rest of a monorepo. */
function dataIn(home: Home, from: string, { places }: Layout): string[] {
  const isForeign = (name: string): boolean =>
    name.startsWith('.env') ||
    isNeighbour(home, name) ||
    isArchiveFile(path.join(home.root, name)) ||
    (nodeAt(home, name) !== undefined && !home.mount.child(home.project, name));
  const folder = path.join(home.root, from);
  return (isFolder(folder) ? namesOnDisk(folder) : []).filter(
    (name) =>
      !NO_DATA.test(name) &&
      !(from === '' && isForeign(name)) &&
      !places.some((place) => isAmong(place, [path.posix.join(from, name)])),
  );
}

function carryRemovals(home: Home, from: string): void {
  for (const key of namesOnDisk(home.removals)) {
    const name = fs.readFileSync(path.join(home.removals, key), 'utf8');
    const node = nodeAt(home, movedName(name, from, home.project.path));
    if (node && path.basename(home.removalOf(name, versionOf(node))) === key) {
      noteRemoved(home, node.path, versionOf(node));
    }
  }
}

/** `isLatest`: the app is known to have lived at `from` last, so where both places have a file, that one counts. */
function linkData(home: Home, from: string, layout: Layout, isLatest: boolean): string[] {
  const fileOf = (name: string): string => path.join(home.root, name);
  const realOf = (name: string): string | undefined =>
    existsOnDisk(fileOf(name)) ? onDisk(() => fs.realpathSync(fileOf(name))) : undefined;
  const isOwnLink = (name: string): boolean =>
    layout.links.includes(name) && statOnDisk(fileOf(name))?.isSymbolicLink() === true;
  const displaced: string[] = [];

  const carry = (source: string, dest: string): void => {
    if (!realOf(source) || realOf(source) === realOf(dest)) return;
    if (isFolder(fileOf(source)) && statOnDisk(fileOf(dest))?.isDirectory()) {
      for (const name of namesOnDisk(fileOf(source))) carry(`${source}/${name}`, `${dest}/${name}`);
      return;
    }
    if (isOwnLink(dest)) fs.unlinkSync(fileOf(dest));
    else if (statOnDisk(fileOf(dest))) {
      if (!isLatest) return;
      setAside(home.root, dest);
      displaced.push(dest);
    }
    layout.links = [...new Set([...layout.links, dest])];
    writeLayout(home, layout);
    copyOut(home, home.project);
    const target = isOwnLink(source)
      ? path.resolve(fileOf(source), '..', fs.readlinkSync(fileOf(source)))
      : fileOf(source);
    if (!makeLink(path.relative(path.dirname(fileOf(dest)), target), fileOf(dest), isFolder(target))) {
      fs.renameSync(target, fileOf(dest));
    }
  };

  for (const link of layout.links) if (isOwnLink(link) && !realOf(link)) fs.unlinkSync(fileOf(link));
  for (const name of dataIn(home, from, layout)) {
    carry(path.posix.join(from, name), path.posix.join(home.project.path, name));
  }
  return displaced;
}

const followsFirstForm = (predecessors: Predecessor[]): boolean =>
  predecessors.some(isFirstForm) && !predecessors.some(({ contents }) => contents);

/** The project's place in the tree of the release that came last. Data that lies in a new home is taken for the project's. */
export function formerPlace(home: Home, predecessors: Predecessor[]): string {
  const { project = '', firstForm = '' } = readLayout(home) ?? {};
  return followsFirstForm(predecessors) ? projectOfFirstForm(home, predecessors, firstForm) : project;
}

/** Returns what it has set aside. */
export function carryOver(home: Home, predecessors: Predecessor[], from: string): string[] {
  const known = readLayout(home);
  const project = home.project.path;
  const layout: Layout = { project: '', places: [], links: [], movedOutputs: [], ...known };
  const wasFirstForm = followsFirstForm(predecessors);
  layout.places = [...new Set([...layout.places, from, project])].filter(Boolean);
  let displaced: string[] = [];
  if (from !== project) {
    carryRemovals(home, from);
    displaced = linkData(home, from, layout, from === (wasFirstForm ? known?.firstForm : known?.project));
  }
  if (wasFirstForm || !known) {
    for (const [output, moved] of known ? movedOutputs(home) : []) {
      if (!layout.movedOutputs.includes(moved)) bringBack(home, moved, output);
    }
    layout.movedOutputs = movedOutputs(home).map(([, moved]) => moved);
  }
  const next = { ...layout, project, firstForm: wasFirstForm ? from : known?.firstForm };
  if (JSON.stringify(next) !== JSON.stringify(known)) writeLayout(home, next);
  return displaced;
}
