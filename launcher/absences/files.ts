// Tells why a path is missing from a tree, where the build has left it out.
import { Absences } from '../format/absences.ts';
import type { Tree } from '../tree/tree.ts';

const records = new WeakMap<Tree, Absences>();
let onAsked: ((wanted: string) => void) | undefined;

function absencesOf(tree: Tree): Absences {
  return (
    records.get(tree) ??
    records
      .set(
        tree,
        tree.guard(() => new Absences(tree.archive)),
      )
      .get(tree)!
  );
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
