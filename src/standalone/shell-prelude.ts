import type { IncludedNode } from './included-node.ts';
import script from './find-node.sh';

const USERS_PLACE: Record<string, string> = {
  darwin: 'bp_try_in "$HOME" Library/Caches/boot-pack',
  other:
    'case $XDG_CACHE_HOME in /*) bp_try_in "${XDG_CACHE_HOME%/*}/" "${XDG_CACHE_HOME##*/}/boot-pack" ;; *) bp_try_in "$HOME" .cache/boot-pack ;; esac',
};

/** After these, a line goes on without a semicolon. */
const OPEN_ENDED = /(\{|\bthen|\belse|\bdo|\bin|;;)$/;

/** One line for sh, which leaves the included Node first on PATH. Its length does not depend on `offset`. */
export function findNodeLine({ slot, size, crc, data, target }: IncludedNode, offset: number): string {
  const trailer = Buffer.alloc(8);
  trailer.writeUInt32LE(crc, 0);
  trailer.writeUInt32LE(size, 4);
  const values: Record<string, string | number> = {
    SLOT: slot,
    SIZE: size,
    OFFSET: String(offset).padStart(12),
    LENGTH: data.length,
    TRAILER: [...trailer].map((byte) => `\\${byte.toString(8).padStart(3, '0')}`).join(''),
    PLATFORM: target.name,
    TRY_USERS_PLACE: USERS_PLACE[target.os] ?? USERS_PLACE.other,
  };
  const lines = script
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'));
  return lines
    .map((line) => (OPEN_ENDED.test(line) ? line : `${line};`))
    .join(' ')
    .replace(/@([A-Z_]+)@/g, (_whole, name) => String(values[name]));
}
