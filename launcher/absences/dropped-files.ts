import { type DirectoryNode, type Miss, unitOf } from '../tree/tree.ts';
import { readAll } from '../zip/content.ts';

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
