import path from 'node:path';
import { isRefusal, unless } from '../base/errors.ts';
import { fs, isWritable } from '../base/fs.ts';
import { type Cache, distrust, randomName, uid } from './cache.ts';

/** The real path that a cache at `wanted` would have, or why there can be none. Writes nothing. */
export function examine(wanted: string, mustExist: string, isChosen = false): Cache | string {
  let existing = wanted;
  let stats = unless(isRefusal, () => fs.lstatSync(existing, { throwIfNoEntry: false }));
  const problem = stats && distrust(stats);
  if (problem) return problem;
  // Node's permission model may hide the folders above the one that it grants.
  if (
    process.permission?.has('fs.write', path.join(wanted, 'any')) &&
    !process.permission.has('fs.read', path.dirname(wanted))
  ) {
    return { folder: unless(isRefusal, () => fs.realpathSync(wanted)) ?? wanted };
  }
  while (!stats && existing.length > mustExist.length) {
    existing = path.dirname(existing);
    stats = unless(isRefusal, () => fs.statSync(existing, { throwIfNoEntry: false }));
  }
  if (!stats?.isDirectory() || !isWritable(existing)) return 'it cannot be written to';
  // The parent's owner could swap the cache. That happens under sudo, with the caller's HOME; a user may choose it.
  const parent = existing === wanted ? fs.statSync(path.dirname(wanted)) : stats;
  if (!isChosen && uid !== undefined && parent.uid !== 0 && parent.uid !== uid) return 'another user can replace it';
  return { folder: fs.realpathSync(existing) + wanted.slice(existing.length) };
}

/** Express refuses to send a file below a dot folder, and glob libraries take these characters for patterns. */
const isPlain = (folder: string): boolean => !/[\\/]\.|[*?[\]{}()!]/.test(folder);

/** Where a cache could be, and the folder above it that has to exist. */
type Place = [folder: string, mustExist: string];

function userPlace(): Place[] {
  const { HOME, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  const within = (base: string | undefined, ...names: string[]): Place[] =>
    base && path.isAbsolute(base) ? [[path.resolve(base, ...names, 'boot-pack'), path.resolve(base)]] : [];
  if (process.platform === 'win32') return within(LOCALAPPDATA);
  if (process.platform === 'darwin') return within(HOME, 'Library', 'Caches');
  if (XDG_CACHE_HOME && path.isAbsolute(XDG_CACHE_HOME)) return within(path.dirname(XDG_CACHE_HOME), XDG_CACHE_HOME);
  return within(HOME, '.cache');
}

const placeIn = (temporary: string): Place => [path.join(temporary, `boot-pack-${uid ?? 'user'}`), temporary];

/** The places of a cache when BOOTPACK_CACHE is not set. The last is always in the temporary folder. */
export function defaultPlaces(): Place[] {
  const { TMPDIR, TMP, TEMP } = process.env;
  const given = process.platform === 'win32' ? process.getBuiltinModule('node:os').tmpdir() : TMPDIR || TMP || TEMP;
  const chosen = given && path.resolve(given);
  const usesSystem = !chosen || (!isPlain(chosen) && process.platform !== 'win32');
  const temporaries = [...(usesSystem ? ['/var/tmp', '/tmp'] : []), ...(chosen ? [chosen] : [])];
  return [...userPlace(), ...temporaries.map(placeIn)];
}

/** Hardened systems mount their temporary folders so. Once the cache exists, it is known to have passed. */
function isNewOnNoexec(folder: string): boolean {
  if (fs.lstatSync(folder, { throwIfNoEntry: false })) return false;
  const table = unless(isRefusal, () => fs.readFileSync('/proc/self/mounts', 'utf8')) ?? '';
  const rows = table.split('\n').map((line) => line.split(' '));
  return rows.findLast(([, point]) => point === '/' || folder.startsWith(`${point}/`))?.[3].includes('noexec') ?? false;
}

function defaultCache(): Cache {
  const places = defaultPlaces();
  for (const isChoosy of [true, false]) {
    for (const place of places) {
      const found = isChoosy && !isPlain(place[0]) ? '' : examine(...place);
      if (typeof found === 'string') continue;
      if (!isChoosy || (isPlain(found.folder) && !isNewOnNoexec(found.folder))) return found;
    }
  }
  // Someone holds the usual names, or nothing is writable. An app that needs no real file runs all the same.
  const [usual, temporary] = places.at(-1)!;
  const base = unless(isRefusal, () => fs.realpathSync(temporary)) ?? temporary;
  return { folder: path.join(base, `${path.basename(usual)}-${randomName()}`), throwaway: true, usual };
}

export function chooseCache(): Cache {
  if (!process.env.BOOTPACK_CACHE) return defaultCache();
  const wanted = path.resolve(process.env.BOOTPACK_CACHE);
  const found = examine(wanted, path.parse(wanted).root, true);
  if (typeof found === 'object') return found;
  return { ...defaultCache(), usual: wanted, complaint: `BOOTPACK_CACHE (${wanted}) is not used: ${found}` };
}
