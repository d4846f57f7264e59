// With the door shut, listings and what an app is about to do to a file are reached through the functions that it calls.
import nodeFs, { type Dirent } from 'node:fs';
import path from 'node:path';
import { pathText } from '../../base/paths.ts';
import { commonJsLoader } from '../modules/commonjs.ts';
import { isUrl, toPath } from '../urls.ts';
import { wrapPublic } from '../wrap.ts';

export interface ChangeListener {
  /** `isWhole`: all that is below it goes too. */
  remove(file: string, isWhole: boolean): void;
  write(file: string): void;
}

const { O_WRONLY, O_RDWR } = nodeFs.constants;

const opensToWrite = (flags: unknown): boolean =>
  typeof flags === 'number' ? (flags & (O_WRONLY | O_RDWR)) !== 0 : typeof flags === 'string' && /[wa+]/.test(flags);

export function watchChangesPublicly(listener: ChangeListener): void {
  const listeners: Record<string, (file: string, second: unknown) => void> = {
    unlink: (file) => listener.remove(file, false),
    rmdir: (file, options) => listener.remove(file, Boolean((options as { recursive?: boolean })?.recursive)),
    rm: (file, options) => listener.remove(file, Boolean((options as { recursive?: boolean })?.recursive)),
    rename: (file) => listener.remove(file, true),
    open: (file, flags) => opensToWrite(flags) && listener.write(file),
    writeFile: (file) => listener.write(file),
    appendFile: (file) => listener.write(file),
  };
  for (const [name, tell] of Object.entries(listeners)) {
    for (const [owner, form] of [
      [nodeFs, name],
      [nodeFs, `${name}Sync`],
      [nodeFs.promises, name],
    ] as const) {
      wrapPublic(owner, form, (original) => (...args) => {
        const file = isUrl(args[0]) && args[0].protocol === 'file:' ? toPath(args[0]) : pathText(args[0]);
        if (file) tell(file, args[1]);
        return original(...args);
      });
    }
  }
  commonJsLoader().syncBuiltinESMExports();
}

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
  const { promises } = nodeFs;
  wrapPublic(promises, 'readdir', (list) => async (folder, options) => shown(folder, await list(folder, options)));
  wrapPublic(nodeFs, 'readdir', (list) => (folder, ...rest) => {
    const answering = (done: unknown): unknown =>
      typeof done === 'function'
        ? (error: unknown, entries: Listed[]) => (error ? done(error) : done(null, shown(folder, entries)))
        : done;
    return list(folder, ...rest.map(answering));
  });
  commonJsLoader().syncBuiltinESMExports();
}
