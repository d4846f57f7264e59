// The build refuses what a reader would, and as soon as it can tell.
import { BootPackError } from '../../launcher/base/errors.ts';
import { ENTRIES, type Limit, NAME_LENGTH, TOTAL_SIZE } from '../../launcher/zip/limits.ts';

const LEAVE_OUT = 'Leave some files out with bootpack.exclude.';

export function keepWithin(what: string, amount: number, [most, inWords]: Limit, remedy = LEAVE_OUT): void {
  if (amount > most) throw new BootPackError('BOOTPACK_TOO_LARGE', `${what} is beyond the limit of ${inWords}`, remedy);
}

export function keepTotalsWithin(entries: number, size = 0): void {
  keepWithin('what the archive would hold', entries, ENTRIES);
  keepWithin('what the archive would hold', size, TOTAL_SIZE);
}

export function keepNameWithin(name: string): void {
  if (name.length <= NAME_LENGTH[0]) return;
  const message = `the name "${name.slice(0, 80)}..." is beyond the limit of ${NAME_LENGTH[1]}`;
  throw new BootPackError('BOOTPACK_BAD_FILE_NAME', message, 'Shorten it, or list it under bootpack.exclude.');
}
