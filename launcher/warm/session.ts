import { attempt } from '../errors.ts';
import { binding, wrap } from '../node/internals.ts';
import { part } from '../parts.ts';
import type { Mount } from '../tree/mounts.ts';
import type { FileNode } from '../tree/tree.ts';
import type { WarmStore } from './store.ts';

const MAX_GENERATIONS = 6;
/** A cache that exists is written again only once this much source has been missing from it. */
const WORTH_SAVING = 32 << 10;
const MAIN_DELAY_MS = 3000;
// Workers are often terminated, and then have no exit event.
const WORKER_DELAY_MS = 20;

const delay = setTimeout;

/** The start-up cache of one thread: what earlier runs stored, and what this one has to add. */
export class WarmSession {
  readonly mount: Mount;
  readonly file: string;
  store: WarmStore;
  readonly newFiles = new Map<string, FileNode>();
  readonly newCode = new Map<string, [sourceCrc: number, serialize: () => Buffer]>();
  #missed = 0;
  #isSaveDue = false;
  #watchesExit = false;

  constructor(mount: Mount, file: string, store: WarmStore) {
    this.mount = mount;
    this.file = file;
    this.store = store;
  }

  get isLearning(): boolean {
    return this.store.index.generation < MAX_GENERATIONS;
  }

  /** A packed path's key in the index. */
  keyOf(file: string): string | undefined {
    return file.startsWith(this.mount.path) ? file.slice(this.mount.path.length) : undefined;
  }

  /** Notes source that the store lacked, and arranges a save once start-up is likely to be over. */
  miss(size: number): void {
    this.#missed += size + 1024;
    if (this.#isSaveDue || (this.store.index.generation > 0 && this.#missed < WORTH_SAVING)) return;
    this.#isSaveDue = true;
    const save = (): void => {
      if (this.#isSaveDue) attempt(() => part('save').save(this));
      this.#isSaveDue = false;
      this.#missed = 0;
    };
    delay(save, binding('worker').isMainThread ? MAIN_DELAY_MS : WORKER_DELAY_MS).unref();
    if (this.#watchesExit) return;
    this.#watchesExit = true;
    // Not a listener, which the app could count or remove.
    wrap(process, 'emit', (emit) => {
      return function (...args) {
        if (args[0] === 'exit') save();
        return emit.apply(this, args);
      };
    });
  }
}
