import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { toPath } from '../node/urls.ts';
import type { Mount } from '../tree/mounts.ts';
import type { WarmSession } from './session.ts';

const MAX_NEW_RESOLUTIONS = 50_000;

/** Node parses a file with no declared format just to tell which it has. One that compiled as CommonJS before is that. */
function detectedFormat({ store: { index } }: WarmSession, key: string): string | null {
  const [file, code] = [index.files[key], index.code[key]];
  return key.endsWith('.js') && file && file[2] === code?.[3] ? 'commonjs' : null;
}

/** A request that Node warns of has to be made again for the warning. */
function watchingWarnings<T>(resolve: () => T): [result: T, hasWarned: boolean] {
  const { emitWarning } = process;
  let hasWarned = false;
  process.emitWarning = (...args: unknown[]) => ((hasWarned = true), Reflect.apply(emitWarning, process, args));
  try {
    return [resolve(), hasWarned];
  } finally {
    process.emitWarning = emitWarning;
  }
}

/** Keeps the resolutions that stay inside the tree from one run to the next. */
export function resolutionMemory(session: WarmSession, mount: Mount): ResolutionMemory {
  let room = MAX_NEW_RESOLUTIONS;
  const isFixedImport = (url: string, folderURL: string): boolean =>
    !mount.ground.takesWrites || mount.ground.isFixedResolution(toPath(url), toPath(folderURL));
  return {
    require(folder, request, extensions, resolve, isLasting) {
      const key = `${session.keyOf(folder)}|${extensions}|${request}`;
      const known = session.store.index.requires[key];
      if (known !== undefined) return mount.path + known;
      if (!session.isLearning) return resolve();
      const [file, hasWarned] = watchingWarnings(resolve);
      const result = !hasWarned && session.keyOf(file) && isLasting(file) && session.keyOf(file);
      if (result && mount.ground.isFixedResolution(file, folder, request) && room-- > 0) {
        session.store.index.requires[key] = result;
      }
      return file;
    },
    import(folderURL, specifier, resolve) {
      const key = `${folderURL.slice(mount.url.length)}|${specifier}`;
      const known = session.store.index.imports[key];
      if (known) return { url: mount.url + known[0], format: known[1] ?? detectedFormat(session, known[0]) };
      if (!session.isLearning) return resolve();
      const [resolution, hasWarned] = watchingWarnings(resolve);
      const { url, format = null } = resolution;
      const isPacked = url.startsWith(`${mount.url}/`) && !url.includes('?');
      if (isPacked && !hasWarned && isFixedImport(url, folderURL) && room-- > 0) {
        session.store.index.imports[key] = [url.slice(mount.url.length), format];
      }
      return resolution;
    },
  };
}
