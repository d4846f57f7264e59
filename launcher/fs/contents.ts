import { borrow } from '../base/scratch.ts';
import type { ShortCuts } from '../node/modules/loader-reads.ts';
import { isRemembered, locateToRead } from '../tree/lookups.ts';
import { loadedPath, locate } from '../tree/mounts.ts';
import { type FileNode, isNode } from '../tree/tree.ts';
import { type Content, readAll } from '../zip/content.ts';

const RECENT_BYTES = 16 << 20;

const openedBefore = new WeakSet<FileNode>();
const recent = new Map<FileNode, Buffer>();
let recentSize = 0;

/** Keeps small files that are read again and again, such as a server's assets, inflated. Modules are read once. */
export function keptContentOf(node: FileNode): Content {
  let bytes = recent.get(node);
  if (!bytes) {
    const content = node.tree.content(node);
    if (content.size > content.segmentSize || !openedBefore.has(node)) {
      openedBefore.add(node);
      return content;
    }
    bytes = readAll(content);
    recent.set(node, bytes);
    recentSize += bytes.length;
    for (const [oldest, { length }] of recent) {
      if (recentSize <= RECENT_BYTES) break;
      recent.delete(oldest);
      recentSize -= length;
    }
  }
  const whole = bytes;
  return { size: whole.length, segmentSize: whole.length, segment: () => whole };
}

/** A copy, which the caller may change. */
const readBytes = (node: FileNode): Buffer => Buffer.from(readAll(keptContentOf(node), borrow));

export const readText = (node: FileNode): string => node.text?.() ?? readAll(keptContentOf(node), borrow).toString();

/** Each gives what the long way would. */
export const SHORT_CUTS: ShortCuts = {
  realPathOf(file) {
    // What is remembered as a file is so under its real path.
    const found = isRemembered(file) ? locateToRead(file) : locate(file);
    return isNode(found) ? loadedPath(found, file) : undefined;
  },
  textOf(file) {
    const found = locateToRead(file);
    return found?.kind === 'file' ? readText(found) : undefined;
  },
  readerOf(file, maxSize) {
    const found = locateToRead(file);
    return found?.kind === 'file' && found.member.size <= maxSize ? () => readBytes(found) : undefined;
  },
};
