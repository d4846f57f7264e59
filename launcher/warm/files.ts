import { borrow } from '../base/scratch.ts';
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
  const isFixed = mount.ground.isFixedPath;
  return {
    recallKind: (file) => session.store.index.kinds[session.keyOf(file) ?? '?'],
    knows(file) {
      const [key, { index }] = [session.keyOf(file) ?? '?', session.store];
      return Boolean(index.files[key] ?? index.kinds[key]);
    },
    noteKind(file, kind) {
      const key = session.isLearning && session.keyOf(file);
      // `slim` explains a missing module from the real miss.
      if (key && isFixed(file) && !(kind === 'miss' && mount.archive.manifest.slim) && newKinds++ < MAX_NEW_KINDS) {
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
      return {
        kind: 'file',
        tree: mount,
        path,
        parent: undefined,
        member,
        content: { size, segmentSize: size, segment },
        text,
      };
    },
    noteFile(file, node) {
      const key = session.keyOf(file);
      if (!key || !session.isLearning || session.newFiles.has(key) || !SOURCE_FILE.test(key)) return;
      if (node.member.size > MAX_FILE_SIZE || absolutePath(node) !== file || !isFixed(file)) return;
      session.newFiles.set(key, [() => readAll(mount.content(node)), node.member.executable, node.member.size]);
      session.miss(node.member.size);
    },
  };
}
