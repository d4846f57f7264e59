import path from 'node:path';
import { attempt } from '../errors.ts';
import { fs } from '../node/fs.ts';
import { type Cache, distrust, randomName, uid } from './cache.ts';

const isWritable = (folder: string): boolean =>
  attempt(() => (fs.accessSync(folder, fs.constants.W_OK), true)) ?? false;

/** The real path that a cache at `wanted` would have, or why there can be none. Writes nothing. */
function examine(wanted: string, mustExist: string, isChosen = false): Cache | string {
  let existing = wanted;
  let stats = attempt(() => fs.lstatSync(existing, { throwIfNoEntry: false }));
  const problem = stats && distrust(stats);
  if (problem) return problem;
  while (!stats && existing.length > mustExist.length) {
    existing = path.dirname(existing);
    stats = attempt(() => fs.statSync(existing, { throwIfNoEntry: false }));
  }
  if (!stats?.isDirectory() || !isWritable(existing)) return 'it cannot be written to';
  // The parent's owner could swap the cache. That happens under sudo, with the caller's HOME; a user may choose it.
  const parent = existing === wanted ? fs.statSync(path.dirname(wanted)) : stats;
  if (!isChosen && uid !== undefined && parent.uid !== 0 && parent.uid !== uid) return 'another user can replace it';
  return { folder: fs.realpathSync(existing) + wanted.slice(existing.length) };
}

function userCache(): Cache | string | undefined {
  const { HOME, LOCALAPPDATA, XDG_CACHE_HOME } = process.env;
  const within = (base: string | undefined, ...names: string[]): Cache | string | undefined =>
    base && path.isAbsolute(base) ? examine(path.resolve(base, ...names, 'boot-pack'), path.resolve(base)) : undefined;
  if (process.platform === 'win32') return within(LOCALAPPDATA);
  if (process.platform === 'darwin') return within(HOME, 'Library', 'Caches');
  if (XDG_CACHE_HOME && path.isAbsolute(XDG_CACHE_HOME)) return within(path.dirname(XDG_CACHE_HOME), XDG_CACHE_HOME);
  return within(HOME, '.cache');
}

function temporaryCache(): Cache {
  const temporary = path.resolve(process.getBuiltinModule('node:os').tmpdir());
  const wanted = path.join(temporary, `boot-pack-${uid ?? 'user'}`);
  const found = examine(wanted, temporary);
  if (typeof found === 'object') return found;
  // Someone holds the usual name, or nothing is writable. An app that needs no real file runs all the same.
  const base = attempt(() => fs.realpathSync(temporary)) ?? temporary;
  return { folder: path.join(base, `${path.basename(wanted)}-${randomName()}`), throwaway: true };
}

export function chooseCache(): Cache {
  let complaint: string | undefined;
  if (process.env.BOOTPACK_CACHE) {
    const wanted = path.resolve(process.env.BOOTPACK_CACHE);
    const found = examine(wanted, path.parse(wanted).root, true);
    if (typeof found === 'object') return found;
    complaint = `BOOTPACK_CACHE (${wanted}) is not used: ${found}`;
  }
  const found = userCache();
  return { ...(typeof found === 'object' ? found : temporaryCache()), complaint };
}
