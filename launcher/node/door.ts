import { useFasterZlib } from '../zip/zlib.ts';
import { binding, reachInternals } from './internals.ts';
import { withOneEngine } from './zlib.ts';

const Z_SYNC_FLUSH = 2;

let isOpen = false;

/** While it is shut, the operations of this folder that are still allowed use what Node offers to every program. */
export const isDoorOpen = (): boolean => isOpen;

export function openDoor(): void {
  isOpen = reachInternals();
  if (isOpen) useFasterZlib(binding('zlib').crc32, (slower) => withOneEngine('createInflateRaw', Z_SYNC_FLUSH, slower));
}

/** The releases that the tests run on, by major: the oldest minor, and the newest minor and patch. */
const KNOWN: Record<string, [oldest: number, minor: number, patch: number]> = {
  20: [19, 20, 2],
  22: [12, 24, 0],
  24: [0, 24, 0],
  26: [0, 15, 1],
};

export function isKnownRelease(): boolean {
  const [major, minor, patch] = process.version.slice(1).split('.').map(Number);
  const known = KNOWN[major];
  return known !== undefined && minor >= known[0] && minor * 1000 + patch <= known[1] * 1000 + known[2];
}
