import { internal, whenLoaded } from '../internals.ts';
import { fileAt } from '../urls.ts';
import { wrapPublic } from '../wrap.ts';

/** Anything larger is read in steps, so that the event loop is not held up. */
const MAX_SIZE = 512 << 10;

// Kept from launch, so that an app's fake timers do not stall its imports.
const later = setImmediate;

let lastRead: [file: string, text: string] | undefined;

/** The text of a file, if it is the one that was read last. It is then let go. */
export function takeLastRead(file: string): string | undefined {
  const [last, text] = lastRead ?? [];
  lastRead = undefined;
  return last === file ? text : undefined;
}

/** The loaders read a module as text by its path, or as bytes by its URL. */
export function watchModuleReads(
  textOf?: (file: string) => string | undefined,
  bytesOf?: (url: unknown, options: unknown) => Buffer | undefined,
): void {
  const nodeFs = internal('fs');
  wrapPublic(nodeFs, 'readFileSync', (original) => (file, options) => {
    if (options !== 'utf8' || typeof file !== 'string') {
      return bytesOf?.(file, options) ?? original.call(nodeFs, file, options);
    }
    lastRead = [file, textOf?.(file) ?? original.call(nodeFs, file, options)];
    return lastRead[1];
  });
}

/** Where one gives nothing, the long way is taken. */
export interface ShortCuts {
  realPathOf(file: string): string | undefined;
  textOf(file: string): string | undefined;
  readerOf(file: string | undefined, maxSize: number): (() => Buffer) | undefined;
}

/** For the calls that module loaders make for every module. */
export function shortenLoaderReads({ realPathOf, textOf, readerOf }: ShortCuts): void {
  const { realpathCacheKey } = internal('internal/fs/utils');
  const readerAt = (url: unknown, options: unknown, maxSize: number): (() => Buffer) | undefined =>
    options === undefined && url instanceof URL ? readerOf(fileAt(url), maxSize) : undefined;
  // Node's own version asks about every folder on the way.
  wrapPublic(internal('fs'), 'realpathSync', (original) => (file, options) => {
    return (options?.[realpathCacheKey] && realPathOf(file)) || original(file, options);
  });
  watchModuleReads(textOf, (url, options) => readerAt(url, options, Infinity)?.());
  // This is how Node 20 reads ES modules.
  whenLoaded('internal/fs/promises', ({ exports }) =>
    wrapPublic(exports, 'readFile', (original) => (file, options) => {
      const read = /\.m?[jt]s$/.test(file?.pathname) && readerAt(file, options, MAX_SIZE);
      return read ? new Promise((resolve) => later(resolve.bind(undefined, read()))) : original(file, options);
    }),
  );
}
