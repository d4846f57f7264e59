import type { Stats } from 'node:fs';
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { fs, lstatOf, writeFully } from '../base/fs.ts';
import type { LauncherCode } from '../base/parts.ts';
import { markUse } from '../cache/cache.ts';
import { draftIn, DRAFTS_FOLDER, isOwn, placeDraft, placeFile } from '../cache/owned-files.ts';
import { joinCode } from '../format/code-file.ts';
import { type Blob, TRAILER_SIZE, type WarmIndex, type WarmStore } from '../format/warm-store.ts';
import { onDisk } from '../tree/mounts.ts';
import { crc32 } from '../zip/zlib.ts';
import { openStore } from './store.ts';

/** What a thread has learned, and where that goes. */
export interface Learning {
  readonly file: string | undefined;
  readonly isLearning: boolean;
  readonly newFiles: Map<string, [read: () => Buffer, executable: boolean, length: number]>;
  readonly newCode: Map<string, [sourceCrc: number, serialize: () => Buffer, length: number]>;
  store: WarmStore;
  launcher: { file: string; code: LauncherCode } | undefined;
}

const MAX_SIZE = 128 << 20;
/** For each archive, and for each launcher. */
const MAX_FILES = 8;
const MAX_TOTAL_SIZE = 256 << 20;
const ABANDONED_DRAFT_MS = 3600_000;
/** One module is serialized in one go, which for a larger one would hold a live app up. It waits for the exit. */
const MAX_LIVE_SOURCE = 1 << 20;
const SLICE_MS = 2;

const [delay, now] = [setTimeout, process.uptime];

/** Keeps the newest files of a folder whose names start so. */
function prune(folder: string, prefix: string): void {
  const filesIn = (parent: string): { file: string; stats: Stats }[] =>
    fs.readdirSync(parent).flatMap((name) => {
      const stats = lstatOf(path.join(parent, name));
      return stats ? { file: path.join(parent, name), stats } : [];
    });
  let total = 0;
  const surplus = filesIn(folder)
    .filter(({ file, stats }) => path.basename(file).startsWith(prefix) && isOwn(stats))
    .sort((a, b) => b.stats.ctimeMs - a.stats.ctimeMs)
    .filter(({ stats }, i) => (total += stats.size) > MAX_TOTAL_SIZE || i >= MAX_FILES);
  const drafts = filesIn(path.join(folder, DRAFTS_FOLDER));
  const abandoned = drafts.filter(({ stats }) => Date.now() - stats.ctimeMs > ABANDONED_DRAFT_MS);
  for (const { file } of [...surplus, ...abandoned]) fs.rmSync(file, { force: true });
}

/** Takes from the session what is to be saved now. What it learns meanwhile is left for the next time. */
function* fileOf({ store, newFiles, newCode }: Learning, isLive: () => boolean): Generator<Buffer> {
  const index: WarmIndex = { ...store.index, generation: store.index.generation + 1, files: {}, code: {} };
  let size = 0;
  function* add<T>(table: Record<string, [...Blob, T]>, key: string, bytes: Buffer | undefined, detail: T) {
    if (!bytes || key in table || size + bytes.length > MAX_SIZE) return;
    table[key] = [size, bytes.length, crc32(bytes), detail];
    size += bytes.length;
    yield bytes;
  }
  for (const [key, [read, executable, length]] of [...newFiles]) {
    if ((length < MAX_LIVE_SOURCE || !isLive()) && newFiles.delete(key)) {
      yield* add(index.files, key, read(), executable);
    }
  }
  for (const [key, blob] of Object.entries(store.index.files)) yield* add(index.files, key, store.read(blob), blob[3]);
  for (const [key, [sourceCrc, serialize, length]] of [...newCode]) {
    if ((length < MAX_LIVE_SOURCE || !isLive()) && newCode.delete(key)) {
      // A module whose code V8 will not give out, for whatever reason, is compiled at each start.
      yield* add(index.code, key, attempt(serialize), sourceCrc);
    }
  }
  for (const [key, blob] of Object.entries(store.index.code)) yield* add(index.code, key, store.read(blob), blob[3]);

  const json = Buffer.from(JSON.stringify(index));
  const trailer = Buffer.alloc(TRAILER_SIZE);
  trailer.writeUInt32LE(json.length, 0);
  trailer.writeUInt32LE(crc32(json), 4);
  yield* [json, trailer];
}

function saveLauncher({ file, code: { cached, compiled } }: NonNullable<Learning['launcher']>): void {
  const length = Math.max(cached.length, compiled.length);
  const code = joinCode(Array.from({ length }, (_each, part) => compiled[part]?.createCachedData() ?? cached[part]));
  const crc = Buffer.alloc(4);
  crc.writeUInt32LE(crc32(code));
  markUse(path.dirname(file));
  placeFile(path.dirname(file), file, 0o400, [code, crc]);
  prune(path.dirname(file), 'v');
}

/** Writes what the session has learned, a piece at each step, and goes on from the new file. */
function* saving(session: Learning, isLive: () => boolean): Generator<void> {
  const { store, launcher } = session;
  const file = session.file!;
  const slot = path.dirname(file);
  session.launcher = undefined;
  markUse(slot);
  const draft = draftIn(slot);
  const fd = fs.openSync(draft, 'wx', 0o600);
  try {
    for (const chunk of fileOf(session, isLive)) yield writeFully(fd, chunk);
    placeDraft(draft, file, 0o400);
  } finally {
    fs.closeSync(fd);
    fs.rmSync(draft, { force: true });
  }
  const saved = openStore(file, store.index.key);
  if (!saved) throw new Error('the cache was replaced');
  session.store = saved;
  store.close();
  yield prune(slot, 'start-');
  if (launcher) saveLauncher(launcher);
}

let inProgress: Generator<void> | undefined;
let isExiting = false;

/** Returns whether there is more to do. */
function advance(session: Learning, milliseconds: number): boolean {
  const end = now() + milliseconds / 1000;
  try {
    while (inProgress && now() < end) if (onDisk(() => inProgress?.next().done)) inProgress = undefined;
  } catch {
    // This runs in the app's timers and at its exit, and the cache is optional. What has failed once is not tried again.
    session.store.index.generation = Infinity;
    inProgress = undefined;
  }
  return inProgress !== undefined;
}

/** Saves in slices between the app's own work. A worker may be terminated at any moment, so it does not wait. */
export function saveMeanwhile(session: Learning, isWorker: boolean): void {
  inProgress ??= saving(session, () => !isExiting && !isWorker);
  (function slice(): void {
    if (advance(session, isWorker ? Infinity : SLICE_MS)) delay(slice, SLICE_MS).unref();
  })();
}

export function saveAtExit(session: Learning, isDue: boolean): void {
  isExiting = true;
  advance(session, Infinity);
  const hasLarge = [...session.newFiles.values(), ...session.newCode.values()].some(
    ([, , length]) => length >= MAX_LIVE_SOURCE,
  );
  if (!session.isLearning || !(isDue || hasLarge)) return;
  inProgress = saving(session, () => false);
  advance(session, Infinity);
}

/** Later runs then compile as Node does from their very start. */
export function noteInspection(slot: string, file: string): void {
  onDisk(() => placeFile(slot, file, 0o400, []));
}
