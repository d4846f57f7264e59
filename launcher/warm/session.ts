import type { Script } from 'node:vm';
import { isWithin } from '../base/paths.ts';
import { atExit } from '../node/endings.ts';
import { isWorkerThread } from '../node/options.ts';
import type { Mount } from '../tree/mounts.ts';
import { saveAtExit, saveMeanwhile } from './save.ts' with { loading: 'on demand' };
import type { Learning } from './save.ts';
import type { WarmStore } from './store.ts';

const MAX_GENERATIONS = 6;
/** A cache that exists is written again only once this much source has been missing from it. */
const WORTH_SAVING = 32 << 10;
const SAVE_DELAY_MS = 3000;

const delay = setTimeout;

/** The start-up cache of one thread: what earlier runs stored, and what this one has to add. */
export class WarmSession implements Learning {
  readonly mount: Mount;
  readonly file: string;
  store: WarmStore;
  readonly newFiles = new Map() as Learning['newFiles'];
  readonly newCode = new Map() as Learning['newCode'];
  launcher: Learning['launcher'];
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
    return file.startsWith(this.mount.path) && isWithin(file, this.mount.path)
      ? file.slice(this.mount.path.length)
      : undefined;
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
    const isWorker = isWorkerThread();
    const save = (): void => {
      this.#isSaveDue = false;
      this.#missed = 0;
      saveMeanwhile(this, isWorker);
    };
    delay(save, Math.min(SAVE_DELAY_MS, isWorker ? 20 ** this.store.index.generation : Infinity)).unref();
    if (!this.#watchesExit) atExit(() => saveAtExit(this, this.#isSaveDue));
    this.#watchesExit = true;
  }
}
