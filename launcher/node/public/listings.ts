// With the door shut, listings are reached through the functions that apps call.
import nodeFs, { type Dirent } from 'node:fs';
import path from 'node:path';
import { pathText } from '../../base/paths.ts';
import { commonJsLoader } from '../modules/commonjs.ts';
import { isUrl, toPath } from '../urls.ts';
import { wrapPublic } from '../wrap.ts';

type Listed = string | Buffer | Dirent;

/** `isHidden` is given absolute paths. */
export function hideFromListings(isHidden: (file: string) => boolean): void {
  const shown = (given: unknown, entries: Listed[]): Listed[] => {
    const folder = isUrl(given) ? toPath(given) : pathText(given)!;
    const pathOf = (entry: Listed): string =>
      entry instanceof nodeFs.Dirent
        ? path.resolve(String(entry.parentPath ?? folder), String(entry.name))
        : path.resolve(folder, String(entry));
    return entries.filter((entry) => !isHidden(pathOf(entry)));
  };
  wrapPublic(nodeFs, 'readdirSync', (list) => (folder, options) => shown(folder, list(folder, options)));
  wrapPublic(
    nodeFs.promises,
    'readdir',
    (list) => async (folder, options) => shown(folder, await list(folder, options)),
  );
  wrapPublic(nodeFs, 'readdir', (list) => (folder, ...rest) => {
    const answering = (done: unknown): unknown =>
      typeof done === 'function'
        ? (error: unknown, entries: Listed[]) => (error ? done(error) : done(null, shown(folder, entries)))
        : done;
    return list(folder, ...rest.map(answering));
  });
  commonJsLoader().syncBuiltinESMExports();
}
