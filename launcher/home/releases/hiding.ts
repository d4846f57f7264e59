// A file of the app's wins over the packed one. Where a release has changed that one, its first start says so.
import { warn } from '../../base/report.ts';
import { someOf } from '../../base/text.ts';
import { absolutePath, statOnDisk } from '../../tree/mounts.ts';
import type { TreeNode } from '../../tree/tree.ts';
import { movedName } from '../copies/layout.ts';
import { isAsPacked } from '../copies/prints.ts';
import type { Home } from '../home.ts';
import type { Contents, Others } from './others.ts';
import { nodeAt } from './survey.ts';

export const isHidden = (home: Home, node: TreeNode): boolean =>
  Boolean(statOnDisk(absolutePath(node))) && !home.answerFor(node) && !isAsPacked(node);

/** Of an archive of the first form, only the files that it copied are known. */
export function changedFiles(
  { prints, project }: Contents,
  { predecessors, siblings }: Others,
  from: string,
): string[] {
  const recorded = predecessors.flatMap(({ contents }) => contents ?? []);
  const earlier = recorded.length > 0 ? recorded : siblings;
  const copied = new Map(predecessors.flatMap(({ ledger }) => ledger.flatMap((each) => Object.entries(each.prints))));
  return Object.keys(prints).filter((name) =>
    earlier.length > 0
      ? earlier.some((each) => each.prints[movedName(name, project, each.project)] !== prints[name])
      : (copied.get(movedName(name, project, from)) ?? prints[name]) !== prints[name],
  );
}

/** `reported` have had a warning of their own. */
export function reportHiding(home: Home, changed: string[], reported: string[]): void {
  const groups = new Map(changed.map((name) => home.databases.get(name) ?? [name]).map((files) => [files[0], files]));
  const names = [...groups]
    .filter(([main, files]) => !reported.includes(main) && files.some((name) => isHidden(home, nodeAt(home, name)!)))
    .map(([main]) => main);
  if (names.length === 0) return;
  const message = `this release changes ${someOf(names, 10)}, but the home's own version stays in use`;
  const remedy = `Nothing is lost. To use the release's instead, move the home's out of ${home.root}.`;
  warn('BOOTPACK_RELEASE_HIDDEN', message, remedy);
}
