import type { LauncherCode } from '../base/parts.ts';
import { isWithin } from '../base/paths.ts';
import type { WarmStore } from '../format/warm-store.ts';
import { isWorkerThread } from '../node/options.ts';
import { atExit } from '../node/processes/endings.ts';
import { toUrl } from '../node/urls.ts';
import { type Learning, saveAtExit, saveMeanwhile } from './save.ts';

const MAX_GENERATIONS = 6;
/** A cache that exists is written again only once this much source has been missing from it. */
const WORTH_SAVING = 32 << 10;
const SAVE_DELAY_MS = 3000;

const delay = setTimeout;

/** The start-up cache of one thread: what earlier runs stored, and what this one has to add. */
export class WarmSession implements Learning {
  readonly root: string;
  readonly file: string | undefined;
  store: WarmStore;
  readonly newFiles = new Map() as Learning['newFiles'];
  readonly newCode = new Map() as Learning['newCode'];
  launcher: Learning['launcher'];
  isInspected = false;
  /** The text that was read from the store last, and its CRC. */
  lastText: [text: string, crc: number] | undefined;
  /** A training run saves all that it learns, however little. */
  isTraining = false;
  #url: string | undefined;
  #missed = 0;
  #isSaveDue = false;
  #watchesExit = false;

  /** Without a file, it learns nothing. */
  constructor(root: string, store: WarmStore, file?: string) {
    this.root = root;
    this.store = store;
    this.file = file;
  }

  get url(): string {
    return (this.#url ??= toUrl(this.root));
  }

  get isLearning(): boolean {
    return this.file !== undefined && this.store.index.generation < (this.isTraining ? 1000 : MAX_GENERATIONS);
  }

  /** A path's key in the index. */
  keyOf(file: string): string | undefined {
    return file.startsWith(this.root) && isWithin(file, this.root) ? file.slice(this.root.length) : undefined;
  }

  /** The launcher's own code goes in a file apart, which all archives with the same launcher share. */
  saveLauncher(file: string, code: LauncherCode): void {
    this.launcher = { file, code };
    this.saveSoon();
  }

  saveSoon(): void {
    if (this.isLearning) this.miss(WORTH_SAVING);
  }

  /** Notes source that the store lacked, and arranges a save once start-up is likely to be over. */
  miss(size: number): void {
    this.#missed += size + 1024;
    const generation = this.isTraining ? 0 : this.store.index.generation;
    if (this.#isSaveDue || (generation > 0 && this.#missed < WORTH_SAVING)) return;
    this.#isSaveDue = true;
    // A worker is often terminated, and then has no exit event. It saves at once, and less eagerly each time after.
    const isWorker = isWorkerThread();
    const save = (): void => {
      this.#isSaveDue = false;
      this.#missed = 0;
      saveMeanwhile(this, isWorker);
    };
    // The main thread of a training waits for the end of start-up, so that its code holds all that start-up calls.
    if (isWorker || !this.isTraining) {
      delay(save, Math.min(SAVE_DELAY_MS, isWorker ? 20 ** generation : Infinity)).unref();
    }
    if (!this.#watchesExit) atExit(() => this.saveNow());
    this.#watchesExit = true;
  }

  saveNow(): void {
    saveAtExit(this, this.#isSaveDue);
    this.#isSaveDue = false;
  }
}
