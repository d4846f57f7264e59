// Tells why a path is missing from a tree, where the build has left it out.
import { Absences } from '../format/absences.ts';
import { type DirectoryNode, type Miss, type Tree, unitOf } from '../tree/tree.ts';
import { readAll } from '../zip/content.ts';

const records = new WeakMap<Tree, Absences>();
let onAsked: ((wanted: string) => void) | undefined;

function absencesOf(tree: Tree): Absences {
  const absences = records.get(tree) ?? tree.guard(() => new Absences(tree.archive));
  records.set(tree, absences);
  return absences;
}

export const isLeftOut = (tree: Tree, wanted: string): boolean => absencesOf(tree).of(wanted) !== undefined;

export function watchAbsences(listener: NonNullable<typeof onAsked>): void {
  onAsked = listener;
}

/** For something that the app has asked for in vain. */
export function explainAbsence(tree: Tree, wanted: string): string | undefined {
  const absence = absencesOf(tree).of(wanted);
  if (absence) onAsked?.(wanted);
  return absence && absencesOf(tree).explain(absence);
}

const lists = new WeakMap<DirectoryNode, string[]>();

/** Says so if a path is missing because `slim` left it, or all that it held, out of the archive. */
export function explainDropped({ at, rest }: Miss): string | undefined {
  const unit = unitOf(at);
  const { tree, droppedList } = unit;
  if (!droppedList) return undefined;
  if (!lists.has(unit)) {
    lists.set(unit, JSON.parse(tree.guard(() => readAll(tree.archive.content(droppedList))).toString()));
  }
  const wanted = [at.path, ...rest.filter(Boolean)].join('/');
  const isDropped = lists.get(unit)!.some((name) => `${unit.path}/${name}/`.startsWith(`${wanted}/`));
  return isDropped ? `slim dropped ${wanted} from the archive; list it under bootpack.include to keep it` : undefined;
}
