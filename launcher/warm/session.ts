import type { Script } from 'node:vm';
import { atExit } from '../node/at-exit.ts';
import { binding } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { isWithin, type Mount } from '../tree/mounts.ts';
import type { WarmStore } from './store.ts';

const MAX_GENERATIONS = 6;
/** A cache that exists is written again only once this much source has been missing from it. */
const WORTH_SAVING = 32 << 10;
const SAVE_DELAY_MS = 3000;

const delay = setTimeout;

/** The start-up cache of one thread: what earlier runs stored, and what this one has to add. */
export class WarmSession {
  readonly mount: Mount;
  readonly file: string;
  store: WarmStore;
  readonly newFiles = new Map<string, [read: () => Buffer, executable: boolean, length: number]>();
  readonly newCode = new Map<string, [sourceCrc: number, serialize: () => Buffer, length: number]>();
  launcher: { file: string; script: Script } | undefined;
  /** A debugger or a profiler counts characters from the start of a module, which the cached wrapper would shift. */
  isInspected = false;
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
    return isWithin(file, this.mount.path) ? file.slice(this.mount.path.length) : undefined;
  }

  /** The launcher's own code goes in a file apart, which all archives with the same launcher share. */
  saveLauncher(file: string, script: Script): void {
    this.launcher = { file, script };
    if (this.isLearning) this.miss(WORTH_SAVING);
  }

  /** Notes source that the store lacked, and arranges a save once start-up is likely to be over. */
  miss(size: number): void {
    this.#missed += size + 1024;
    if (this.#isSaveDue || (this.store.index.generation > 0 && this.#missed < WORTH_SAVING)) return;
    this.#isSaveDue = true;
    // A worker is often terminated, and then has no exit event. It saves at once, and less eagerly each time after.
    const isWorker = !binding('worker').isMainThread;
    const save = (): void => {
      this.#isSaveDue = false;
      this.#missed = 0;
      part('save').saveMeanwhile(this, isWorker);
    };
    delay(save, Math.min(SAVE_DELAY_MS, isWorker ? 20 ** this.store.index.generation : Infinity)).unref();
    if (!this.#watchesExit) atExit(() => part('save').saveAtExit(this, this.#isSaveDue));
    this.#watchesExit = true;
  }
}
