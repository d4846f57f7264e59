import type { Steps } from '../../base/steps.ts';
import type { ServedFile } from '../../node/files/served-files.ts';
import { type FileStatus, systemError } from '../../node/files/shapes.ts';
import type { FileNode, TreeNode } from '../../tree/tree.ts';
import type { Content } from '../../zip/content.ts';
import { keptContentOf } from '../contents.ts';
import { readOnlyError } from '../errors.ts';
import { keepsMode, statusOf } from './stats.ts';

/** A packed file or folder that has been opened: a position, and the one segment that was read last. */
export class OpenFile implements ServedFile {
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

  status(): FileStatus {
    return statusOf(this.node);
  }

  change(syscall: string, mode?: number): void {
    if (mode === undefined || !keepsMode(this.node, mode)) throw readOnlyError({ syscall });
  }

  *read(targets: Uint8Array[], position: unknown): Steps<number> {
    const explicit = (typeof position === 'number' || typeof position === 'bigint') && position >= 0;
    const start = explicit ? Number(position) : this.position;
    const room = targets.reduce((sum, target) => sum + target.length, 0);
    const end = Math.max(start, Math.min(this.size, start + room));
    if (!explicit) this.position = end;

    let at = start;
    for (const target of targets) {
      for (let filled = 0; filled < target.length && at < end;) {
        const content = (this.#content ??= keptContentOf(this.node as FileNode));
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
