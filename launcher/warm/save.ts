import { attempt } from '../errors.ts';
import { onDisk } from '../tree/mounts.ts';
import { placeFile } from '../unpack/owned-files.ts';
import { sweepAround } from '../unpack/sweep.ts';
import { readAll } from '../zip/content.ts';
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
  for (const [key, node] of newFiles)
    yield* add(index.files, key, readAll(node.tree.content(node)), node.member.executable);
  for (const [key, blob] of Object.entries(store.index.files)) yield* add(index.files, key, store.read(blob), blob[3]);
  for (const [key, [sourceCrc, serialize]] of newCode) yield* add(index.code, key, attempt(serialize), sourceCrc);
  for (const [key, blob] of Object.entries(store.index.code)) yield* add(index.code, key, store.read(blob), blob[3]);

  const json = Buffer.from(JSON.stringify(index));
  const trailer = Buffer.alloc(TRAILER_SIZE);
  trailer.writeUInt32LE(json.length, 0);
  trailer.writeUInt32LE(crc32(json), 4);
  yield* [json, trailer];
}

/** Writes what the session has learned, and goes on from the new file. */
export function save(session: WarmSession): void {
  const { mount, file, store } = session;
  try {
    onDisk(() => {
      sweepAround(mount.home);
      placeFile(mount.home, file, 0o400, fileOf(session));
      const saved = openStore(file, store.index.key);
      if (!saved) throw new Error('the cache was replaced');
      session.store = saved;
      store.close();
    });
  } catch {
    // A disk that failed once is not tried again.
    store.index.generation = Infinity;
  }
  session.newFiles.clear();
  session.newCode.clear();
}
