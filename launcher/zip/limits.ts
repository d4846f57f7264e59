// The limits that docs/guarantees.md lists. The build keeps to them, and every reader enforces them.
import { type Block, unsafe } from './block.ts';
import { isSafeName, MAX_NAME_LENGTH } from './records.ts';

export type Limit = [most: number, inWords: string];

export const ENTRIES: Limit = [2_000_000, '2,000,000 entries'];
export const DIRECTORY_SIZE: Limit = [512 << 20, '512 MiB'];
export const TOTAL_SIZE: Limit = [64 * 2 ** 30, '64 GiB'];
/** What is held in memory whole: the manifest, an index, or a segment of a file. */
export const ONE_PIECE: Limit = [64 << 20, '64 MiB in one piece'];
export const NAME_LENGTH: Limit = [MAX_NAME_LENGTH, '4,096 characters'];

type Labelled = Pick<Block, 'label'>;

export function checkLimit(block: Labelled, what: string, amount: number, limit: Limit): void {
  if (amount > limit[0]) throw unsafe(block, `${what} is beyond the limit of ${limit[1]}`);
}

export function checkTotals(block: Labelled, entries: number, size = 0): void {
  checkLimit(block, 'what it holds', entries, ENTRIES);
  checkLimit(block, 'what it holds', size, TOTAL_SIZE);
}

export function checkName(block: Labelled, name: string): string {
  if (isSafeName(name)) return name;
  checkLimit(block, `the name "${name.slice(0, 80)}..."`, name.length, NAME_LENGTH);
  throw unsafe(block, `the name "${name}" leads outside the archive`);
}
