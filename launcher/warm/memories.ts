import { borrow } from '../base/scratch.ts';
import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { toPath } from '../node/urls.ts';
import type { LookupMemory } from '../tree/lookups.ts';
import { absolutePath, locate, type Mount } from '../tree/mounts.ts';
import type { FileNode } from '../tree/tree.ts';
import { readAll } from '../zip/content.ts';
import type { WarmSession } from './session.ts';

const SOURCE_FILE = /\.([cm]?[jt]sx?|json)$/;
const MAX_FILE_SIZE = 32 << 20;
const MAX_NEW_KINDS = 20_000;

/** Remembers what the loaders found at each path, and the modules that were read, inflated. */
export function lookupMemory(session: WarmSession, mount: Mount): LookupMemory {
  let newKinds = 0;
  return {
    recallKind: (file) => session.store.index.kinds[session.keyOf(file) ?? '?'],
    knows(file) {
      const [key, { index }] = [session.keyOf(file) ?? '?', session.store];
      return Boolean(index.files[key] ?? index.kinds[key]);
    },
    noteKind(file, kind) {
      const key = session.isLearning && session.keyOf(file);
      // `slim` explains a missing module from the real miss.
      if (
        key &&
        mount.ground.isFixedPath(file) &&
        !(kind === 'miss' && mount.archive.manifest.slim) &&
        newKinds++ < MAX_NEW_KINDS
      ) {
        session.store.index.kinds[key] = kind;
      }
    },
    recallFile(file) {
      const key = session.keyOf(file) ?? '?';
      const stored = session.store.index.files[key];
      if (!stored) return undefined;
      const [, size, , executable] = stored;
      const segment = (_index: number, room?: (size: number) => Buffer): Buffer => {
        const blob = session.store.index.files[key];
        const bytes = blob && session.store.read(blob, room?.(size));
        if (bytes) return bytes;
        delete session.store.index.files[key];
        return readAll(mount.content(locate(file) as FileNode));
      };
      const text = (): string => {
        const source = session.store.read(stored, borrow(size))?.toString();
        if (source !== undefined) session.lastText = [source, stored[2]];
        return source ?? segment(0).toString();
      };
      const path = key.slice(1).replaceAll('\\', '/');
      const member = { name: path, isDirectory: false, executable, size };
      const content = { size, segmentSize: size, segment };
      return { kind: 'file', tree: mount, path, parent: undefined, member, content, text };
    },
    noteFile(file, node) {
      const key = session.keyOf(file);
      if (!key || !session.isLearning || session.newFiles.has(key) || !SOURCE_FILE.test(key)) return;
      if (node.member.size > MAX_FILE_SIZE || absolutePath(node) !== file || !mount.ground.isFixedPath(file)) return;
      session.newFiles.set(key, [() => readAll(mount.content(node)), node.member.executable, node.member.size]);
      session.miss(node.member.size);
    },
  };
}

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
