// A release renames and removes what the records name, so one that could lead out of the home is not believed.
import { type Check, inside, listOf, record, text, withFields } from '../../format/shapes.ts';

const placeInTree: Check = (value) => value === '' || inside(value);
const paths = listOf(inside);
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value);
const prints: Check = (value) =>
  record(value) && Object.entries(value as object).every(([name, print]) => inside(name) && text(print));

export const isMark = withFields({ name: text, archive: text });

export const isLayout = withFields({
  project: placeInTree,
  firstForm: optional(placeInTree),
  places: paths,
  links: paths,
  movedOutputs: paths,
});

export const isContents = withFields({
  role: text,
  archive: text,
  project: placeInTree,
  prints,
  built: paths,
  caches: paths,
});

const hasPrints = withFields({ prints, use: optional(text) });

/** Only a database is more than one file. Of any other copy, just the first print is compared before all are removed. */
export function isPlaced(value: unknown): boolean {
  if (!hasPrints(value)) return false;
  const line = value as { prints: object; use?: string };
  const { length } = Object.keys(line.prints);
  return length === 1 || (length > 1 && line.use === 'database');
}
