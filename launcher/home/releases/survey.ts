// Works out what a release has to do to the files in a home. It changes nothing.
import path from 'node:path';
import { isWindows } from '../../base/paths.ts';
import { absolutePath, statOnDisk } from '../../tree/mounts.ts';
import { isInstalled, isNode, type TreeNode } from '../../tree/tree.ts';
import { isSeed, linesFor } from '../copies/copies.ts';
import { isIdleSqlite, isUnusedDatabase, journalsOf } from '../copies/databases.ts';
import { movedName } from '../copies/layout.ts';
import { isClaimed, type Placed } from '../copies/ledgers.ts';
import { hasPrint, isAsPacked, printOf } from '../copies/prints.ts';
import type { Home } from '../home.ts';
import type { Fences } from './fences.ts';
import type { Contents, Predecessor } from './others.ts';

/** An earlier release's copy, and what takes its place: nothing, one node, or the files of a database. */
export interface Replacement {
  old: Placed;
  nodes: TreeNode[];
}

export interface Survey {
  replacements: Replacement[];
  /** Lines that this release's ledger takes over. */
  kept: Placed[];
  /** Copies behind a link or a mount point, which stay there. */
  stranded: Placed[];
  /** Databases that have to wait until an earlier release has stopped. */
  inUse: string[];
}

export const nameOf = ({ prints }: Placed): string => Object.keys(prints)[0];

export const nodeAt = ({ mount }: Home, name: string): TreeNode | undefined =>
  [mount.find(name, false)].filter(isNode).find((node) => node.path === name);

/** A node with all that is placed along with it. A journal is never placed but with its database. */
function withCompanions(home: Home, node: TreeNode): TreeNode[] {
  const names = home.databases.get(node.path) ?? [node.path];
  return names[0] === node.path ? names.map((name) => nodeAt(home, name)!) : [];
}

/** Whether an archive could put back all that is there. */
export function isUntouched({ root }: Home, { prints, use }: Placed): boolean {
  const names = Object.keys(prints);
  if (names.some((name) => isClaimed(root, name))) return false;
  return use === 'database' ? isUnusedDatabase(root, prints) : hasPrint(path.join(root, names[0]), prints[names[0]]);
}

/** The files that go when a copy does, a database's main file first. */
export const filesOf = (placed: Placed): string[] => [
  ...new Set([...Object.keys(placed.prints), ...(placed.use === 'database' ? journalsOf(nameOf(placed)) : [])]),
];

/** A print does not say whether its file is a program. */
function lacksMode(node: TreeNode): boolean {
  const stats = node.kind === 'file' && node.member.executable && !isWindows && statOnDisk(absolutePath(node));
  return Boolean(stats && !(stats.mode & 0o100));
}

/** What a kill has left of a database that had lost its main file. */
const remainsOf = (placed: Placed): Placed[] =>
  Object.entries(placed.prints)
    .slice(1)
    .map(([name, print]) => ({ prints: { [name]: print } }));

interface Setting {
  fences: Fences;
  /** Whether this release keeps its packages in the home. */
  isFilled: boolean;
  /** The project's place in the tree before. */
  from: string;
}

/** The cost follows the copies that differ between the releases: no other file is looked at. */
export function surveyCopies(home: Home, predecessors: Predecessor[], { fences, isFilled, from }: Setting): Survey {
  const survey: Survey = { replacements: [], kept: [], stranded: [], inUse: [] };
  const isRunning = predecessors.some((each) => each.isRunning);
  const losesPackages = !isFilled && predecessors.some((each) => each.isWhole);
  const lines = new Map(predecessors.flatMap(({ ledger }) => ledger).map((each) => [JSON.stringify(each), each]));
  const judged = new Set<string>();

  for (const old of lines.values()) {
    const name = nameOf(old);
    const node = nodeAt(home, name);
    const isFile = old.prints[name].startsWith('file');
    if (isFile && isSeed(home, name) && node && !home.isCode(node)) continue;
    const isWanted = node && !home.isRemoved(node) && !(losesPackages && isInstalled(node) && home.isCode(node));
    const nodes = isWanted ? withCompanions(home, node) : [];
    const prints = Object.fromEntries(nodes.map((each) => [each.path, printOf(each)]));
    if (JSON.stringify(prints) === JSON.stringify(old.prints) && !lacksMode(node!)) {
      survey.kept.push(...linesFor(home, nodes));
    } else if (old.use === 'database' && statOnDisk(path.join(home.root, name)) === undefined) {
      const remains = remainsOf(old).filter((each) => fences.look(nameOf(each)) && isUntouched(home, each));
      survey.replacements.push(...remains.map((each) => ({ old: each, nodes: [] })));
    } else if (judged.has(name) || !isUntouched(home, old)) continue;
    else if (old.use && nodeAt(home, movedName(name, from, home.project.path))?.kind !== 'file') survey.kept.push(old);
    else if (fences.isBehind(name)) survey.stranded.push(old);
    else if (old.use === 'database' && isRunning && !isIdleSqlite(path.join(home.root, name))) survey.inUse.push(name);
    else {
      judged.add(name);
      // A package is linked again when something needs it. A folder is made then too.
      const isPlaced = node?.kind !== 'directory' && (isFile || !node || !isInstalled(node));
      survey.replacements.push({ old, nodes: isPlaced ? nodes : [] });
    }
  }
  return survey;
}

/** What an earlier build has rendered into the build output, each with whether it lies in a framework's cache. */
export function surveyOutput(
  home: Home,
  builds: Contents[],
  { fences, from }: Setting,
  survey: Survey,
): Map<string, boolean> {
  const names = survey.replacements.map(({ old }) => nameOf(old));
  // Where the project has moved, one file can have a name at each of its places.
  const copies = new Set([...names, ...names.map((name) => movedName(name, from, home.project.path))]);
  const found = new Map<string, boolean>();
  for (const name of builds.flatMap(({ built }) => built)) if (fences.look(name)?.isFile()) found.set(name, false);
  for (const cache of new Set(builds.flatMap(({ caches }) => caches))) {
    for (const name of fences.filesIn(cache)) found.set(name, true);
  }
  for (const name of found.keys()) {
    const node = nodeAt(home, name);
    if (copies.has(name) || (node && isAsPacked(node))) found.delete(name);
  }
  return found;
}
