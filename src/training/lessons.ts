// Takes from the start-up cache of a training run what holds anywhere, and tells nothing of this machine.
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Blob, TrainedIndex, WarmStore } from '../../launcher/format/warm-store.ts';
import type { Tree } from '../../launcher/tree/tree.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { toPosix } from '../common/paths.ts';
import { printsFor } from './prints.ts';

type Table<T> = [key: string, bytes: Buffer, detail: T][];

/** One start's cache, with its blobs in the order in which it needed them. */
export interface Lesson extends Pick<
  TrainedIndex,
  'start' | 'kinds' | 'requires' | 'imports' | 'prints' | 'unprovable'
> {
  files: Table<boolean>;
  code: Table<number>;
}

export interface Circumstances {
  tree: Tree;
  /** Where the tree was mounted, and the throw-away folder that this lay in. */
  root: string;
  folder: string;
}

const where = <T>(table: Record<string, T>, isKept: (key: string, value: T) => boolean): Record<string, T> =>
  Object.fromEntries(Object.entries(table).filter(([key, value]) => isKept(key, value)));

/** Whether a request means the same wherever the tree is mounted, and holds only names that the tree has. */
function isPortable(folder: string, request: string): boolean {
  const isAbsolute = path.isAbsolute(request) || /^[a-z]+:/i.test(request);
  const climbs = /^(\.\.?\/)*/.exec(toPosix(`${request}/`))![0];
  const staysInside = !path.posix.join(`.${toPosix(folder)}`, climbs).startsWith('..');
  return !isAbsolute && staysInside && !/\.\.[\\/]|.[#?]/.test(request.slice(climbs.length));
}

/** V8's code holds the name of its file. It gets the real one when it is loaded, so any filler of that length will do. */
function withoutRoot(code: Buffer, { root, folder }: Circumstances): Buffer | undefined {
  for (const encoding of ['latin1', 'utf16le'] as const) {
    for (const spelling of [pathToFileURL(root).href, root]) {
      const at = code.indexOf(spelling, 0, encoding);
      if (at >= 0) code.write('_'.repeat(spelling.length), at, encoding);
    }
    if (code.includes(path.basename(folder), 0, encoding)) return undefined;
  }
  return code;
}

export function lessonOf({ index, read }: Omit<WarmStore, 'close'>, circumstances: Circumstances): Lesson {
  const { tree } = circumstances;
  const tableOf = <T>(blobs: Record<string, [...Blob, T]>): Table<T> =>
    Object.entries(blobs).flatMap(([key, blob]) => {
      const bytes = read(blob);
      return bytes ? [[key, bytes, blob[3]]] : [];
    });
  const files = tableOf(index.files);
  const sources = new Map(files.map(([key, bytes]) => [toPosix(key), bytes]));

  // A hook may have put anything into a source, so only code of what is packed is kept.
  const isOfPackedSource = (key: string, sourceCrc: number): boolean => {
    const source = sources.get(
      key.startsWith('import ') ? decodeURIComponent(key.slice('import '.length)) : toPosix(key),
    );
    return (
      source !== undefined &&
      [source, source.toString().replace(/^\uFEFF/, '')].some((text) => crc32(text) === sourceCrc)
    );
  };
  const code = tableOf(index.code).flatMap(([key, bytes, sourceCrc]): Table<number> => {
    const kept = isOfPackedSource(key, sourceCrc) && withoutRoot(bytes, circumstances);
    return kept ? [[key, kept, sourceCrc]] : [];
  });

  // The name of a missing file can come from the environment.
  const isOfTree = (key: string, kind: string): boolean => {
    const name = toPosix(key).slice(1);
    const known = kind === 'miss' ? /^(.*)\/package\.json$/.exec(name)?.[1] : name;
    return known !== undefined && path.posix.normalize(known) === known && tree.find(known).kind !== 'miss';
  };
  const isPortableKey = (key: string): boolean => {
    const fields = key.split('|');
    return isPortable(fields[0], fields.at(-1)!);
  };
  const resolutions = { requires: where(index.requires, isPortableKey), imports: where(index.imports, isPortableKey) };
  return {
    start: index.start,
    kinds: where(index.kinds, isOfTree),
    ...resolutions,
    ...printsFor(tree, resolutions),
    files,
    code,
  };
}
