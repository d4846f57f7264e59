// Lives with archives of the first form of homes, which an operator may roll back to at any time.
import path from 'node:path';
import { unless } from '../../base/errors.ts';
import { fs } from '../../base/fs.ts';
import { ensureFolder } from '../../base/making.ts';
import { namesOnDisk, statOnDisk } from '../../tree/mounts.ts';
import { dropClaim, noteClaim } from '../copies/ledgers.ts';
import { noteRemoved } from '../copies/records.ts';
import type { Home } from '../home.ts';
import { isAmong, STRANDED } from '../names.ts';
import type { Predecessor } from './others.ts';
import { nameOf, nodeAt } from './survey.ts';

export const isFirstForm = ({ contents, folder }: Predecessor): boolean =>
  !contents && path.basename(folder) !== STRANDED;

/**
 * Such an archive clears the build output, uploads and all, unless it finds itself marked as current. So its mark stays.
 * A framework's cache is the exception, since the pages in it would be another build's.
 */
export const keepsItsMark = ({ mount }: Home, predecessor: Predecessor): boolean =>
  isFirstForm(predecessor) && predecessor.isCurrent && !mount.archive.manifest.caches;

/** Writes down what such a release has only implied. */
export function learnFromFirstForm(home: Home, predecessors: Predecessor[]): void {
  for (const { ledger, isWhole, isCurrent } of predecessors.filter(isFirstForm)) {
    // It knows no claims, and so may have put a copy where the app had removed a file of its own.
    for (const placed of ledger) dropClaim(home.root, nameOf(placed));
    for (const placed of ledger) {
      const name = nameOf(placed);
      const [kind, , crc] = placed.prints[name].split(' ');
      if (placed.use === 'writing') noteClaim(home, name);
      // It ran unpacked, and saw no removal but by the file that is missing.
      const mayBeRemoved = isWhole && isCurrent && kind === 'file' && !placed.use && !name.includes('node_modules/');
      if (!mayBeRemoved || isAmong(name, home.mount.archive.manifest.outputs)) continue;
      if (statOnDisk(path.join(home.root, name)) === undefined) noteRemoved(home, name, Number(crc));
    }
  }
}

/** It did not record where its project lay, but its ledger has each folder that it made. `usual` wins a draw. */
export function projectOfFirstForm(home: Home, predecessors: Predecessor[], usual: string): string {
  const { name = '', project = '' } = home.mount.archive.manifest;
  const lines = predecessors.filter(isFirstForm).flatMap(({ ledger }) => ledger);
  const folders = lines.filter((placed) => placed.prints[nameOf(placed)] === 'folder').map(nameOf);
  if (project && folders.includes(project)) return project;
  const candidates = [
    usual,
    '',
    ...folders.filter((folder) => !nodeAt(home, folder) && !folder.includes('node_modules')),
  ];
  const packed = home.mount.list(home.project).map(([each]) => each);
  const likenessOf = (folder: string): number => {
    const isNamed =
      folder !== '' && [name, project].some((each) => path.posix.basename(each) === path.posix.basename(folder));
    const isThere = (each: string): boolean =>
      !/^(node_modules|package\.json)$/.test(each) && Boolean(statOnDisk(path.join(home.root, folder, each)));
    return Number(isNamed) + packed.filter(isThere).length;
  };
  return candidates.reduce((best, folder) => (likenessOf(folder) > likenessOf(best) ? folder : best));
}

/** Where one that had no mark here has moved the build output to. */
export function movedOutputs({ root, mount }: Home): [output: string, moved: string][] {
  return (mount.archive.manifest.outputs ?? []).flatMap((output) => {
    const above = path.posix.dirname(output);
    const names = statOnDisk(path.join(root, above))?.isDirectory() ? namesOnDisk(path.join(root, above)) : [];
    return names
      .map((name) => path.posix.join(above, name))
      .filter((name) => name.startsWith(`${output}.before-`))
      .map((moved): [string, string] => [output, moved]);
  });
}

/** Moves back what belongs to no build, such as uploads. */
export function bringBack(home: Home, from: string, to: string): void {
  const [source, dest] = [from, to].map((name) => path.join(home.root, name));
  if (isAmong(to, home.mount.archive.manifest.caches)) return;
  if (statOnDisk(source)?.isDirectory()) {
    for (const name of namesOnDisk(source)) bringBack(home, `${from}/${name}`, `${to}/${name}`);
    unless(['ENOTEMPTY', 'EEXIST', 'EBUSY'], () => fs.rmdirSync(source));
  } else if (nodeAt(home, to)?.kind !== 'file' && statOnDisk(dest) === undefined) {
    ensureFolder(path.dirname(dest));
    unless(['EXDEV'], () => fs.renameSync(source, dest));
  }
}
