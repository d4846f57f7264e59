import type { FileNode, TreeNode } from '../tree/tree.ts';
import { type Content, readAll } from '../zip/content.ts';
import type { Steps } from '../node/call-forms.ts';
import { systemError } from './errors.ts';

const RECENT_BYTES = 16 << 20;

const openedBefore = new WeakSet<FileNode>();
const recent = new Map<FileNode, Buffer>();
let recentSize = 0;

/** Keeps small files that are read again and again, such as a server's assets, inflated. Modules are read once. */
function contentOf(node: FileNode): Content {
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

/** A packed file or folder that has been opened: a position, and the one segment that was read last. */
export class OpenFile {
  readonly node: TreeNode;
  position = 0;
  /** For the descriptor of a FileHandle, which can be closed unseen. */
  isClosed: (() => boolean) | undefined;
  #content: Content | undefined;
  #index = -1;
  #segment: Buffer | undefined;

  constructor(node: TreeNode) {
    this.node = node;
  }

  get size(): number {
    if (this.node.kind !== 'file') throw systemError('EISDIR', { syscall: 'read' });
    return this.node.member.size;
  }

  /** Fills buffers in turn. A position that is not a non-negative number means the current one. */
  *read(targets: Uint8Array[], position: unknown): Steps<number> {
    const explicit = (typeof position === 'number' || typeof position === 'bigint') && position >= 0;
    const start = explicit ? Number(position) : this.position;
    const room = targets.reduce((sum, target) => sum + target.length, 0);
    const end = Math.max(start, Math.min(this.size, start + room));
    if (!explicit) this.position = end;

    let at = start;
    for (const target of targets) {
      for (let filled = 0; filled < target.length && at < end;) {
        const content = (this.#content ??= contentOf(this.node as FileNode));
        const index = Math.floor(at / content.segmentSize);
        if (index !== this.#index && at > start) yield;
        if (index !== this.#index) this.#segment = content.segment(index);
        this.#index = index;
        const count = this.#segment!.copy(target, filled, at - index * content.segmentSize);
        filled += count;
        at += count;
      }
    }
    return end - start;
  }

  *readRest(): Steps<Buffer> {
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, this.size - this.position));
    yield* this.read([bytes], undefined);
    return bytes;
  }
}

/** A copy, which the caller may change. */
export const readBytes = (node: FileNode): Buffer => Buffer.from(readAll(contentOf(node)));

export const readText = (node: FileNode): string => readAll(contentOf(node)).toString();
