import path from 'node:path';
import type { Script } from 'node:vm';
import { attempt } from '../errors.ts';
import { onDisk } from '../tree/mounts.ts';
import { placeFile } from '../unpack/owned-files.ts';
import { sweepAround } from '../unpack/sweep.ts';

import { markUse } from '../unpack/use-marker.ts';
import { crc32 } from '../zip/zlib.ts';
import type { WarmSession } from './session.ts';
import { type Blob, openStore, TRAILER_SIZE, type WarmIndex } from './store.ts';

const MAX_SIZE = 128 << 20;

function* fileOf({ store, newFiles, newCode }: WarmSession): Generator<Buffer> {
  const index: WarmIndex = { ...store.index, generation: store.index.generation + 1, files: {}, code: {} };
  let size = 0;
  function* add<T>(
    table: Record<string, [...Blob, T]>,
    key: string,
    bytes: Buffer | undefined,
    detail: T,
  ): Generator<Buffer> {
    if (!bytes || key in table || size + bytes.length > MAX_SIZE) return;
    table[key] = [size, bytes.length, crc32(bytes), detail];
    size += bytes.length;
    yield bytes;
  }
  for (const [key, [read, executable]] of newFiles) yield* add(index.files, key, read(), executable);
  for (const [key, blob] of Object.entries(store.index.files)) yield* add(index.files, key, store.read(blob), blob[3]);
  for (const [key, [sourceCrc, serialize]] of newCode) yield* add(index.code, key, attempt(serialize), sourceCrc);
  for (const [key, blob] of Object.entries(store.index.code)) yield* add(index.code, key, store.read(blob), blob[3]);

  const json = Buffer.from(JSON.stringify(index));
  const trailer = Buffer.alloc(TRAILER_SIZE);
  trailer.writeUInt32LE(json.length, 0);
  trailer.writeUInt32LE(crc32(json), 4);
  yield* [json, trailer];
}

function saveLauncher({ file, script }: { file: string; script: Script }): void {
  const code = script.createCachedData();
  const crc = Buffer.alloc(4);
  crc.writeUInt32LE(crc32(code));
  markUse(path.dirname(file));
  placeFile(path.dirname(file), file, 0o400, [crc, code]);
}

/** Writes what the session has learned, and goes on from the new file. */
export function save(session: WarmSession): void {
  const { mount, file, store } = session;
  try {
    onDisk(() => {
      sweepAround(mount.slot);
      placeFile(mount.slot, file, 0o400, fileOf(session));
      const saved = openStore(file, store.index.key);
      if (!saved) throw new Error('the cache was replaced');
      session.store = saved;
      store.close();
      if (session.launcher) saveLauncher(session.launcher);
    });
  } catch {
    // A disk that failed once is not tried again.
    store.index.generation = Infinity;
  }
  session.launcher = undefined;
  session.newFiles.clear();
  session.newCode.clear();
}
