import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { writeFully } from '../../launcher/base/fs.ts';
import { randomName } from '../../launcher/cache/cache.ts';
import { chunksOf, fileBlock } from '../../launcher/zip/block.ts';
import { crcOfChunks } from '../../launcher/zip/zlib.ts';

/** Bytes of a known length that can be gone through more than once. */
export interface Bytes {
  readonly length: number;
  chunks(): Iterable<Buffer>;
}

export const bytesOf = (buffer: Buffer): Bytes => ({ length: buffer.length, chunks: () => [buffer] });

export const joinBytes = (...parts: Bytes[]): Bytes => ({
  length: parts.reduce((sum, { length }) => sum + length, 0),
  *chunks() {
    for (const part of parts) yield* part.chunks();
  },
});

export const crcOf = (bytes: Bytes): number => crcOfChunks(bytes.chunks());

export function sha256(bytes: Bytes): string {
  const hash = createHash('sha256');
  for (const chunk of bytes.chunks()) hash.update(chunk);
  return hash.digest('hex');
}

/** A file that has no name, and so cannot be left behind, however the process ends. */
export function openNameless(folder: string): number {
  const file = path.join(folder, `.boot-pack-${randomName()}.tmp`);
  const fd = fs.openSync(file, 'wx+', 0o600);
  fs.unlinkSync(file);
  return fd;
}

const MAX_IN_MEMORY = 4 << 20;
/** Smaller chunks are joined, so that hashing and writing take few calls. */
const SMALL_CHUNK = 64 << 10;

/** Collects bytes in memory, and beyond some megabytes in a nameless file. */
export class Spool implements Bytes {
  length = 0;
  readonly #folder: string;
  #pending: Buffer[] = [];
  #small: Buffer[] = [];
  #flushed = 0;
  #fd: number | undefined;

  constructor(folder: string) {
    this.#folder = folder;
  }

  write(chunk: Buffer): void {
    if (chunk.length < SMALL_CHUNK) this.#small.push(chunk);
    else this.#inMemory().push(chunk);
    this.length += chunk.length;
    if (this.length - this.#flushed <= MAX_IN_MEMORY) return;
    for (const each of this.#inMemory().splice(0)) writeFully((this.#fd ??= openNameless(this.#folder)), each);
    this.#flushed = this.length;
  }

  #inMemory(): Buffer[] {
    if (this.#small.length > 0) this.#pending.push(Buffer.concat(this.#small.splice(0)));
    return this.#pending;
  }

  *chunks(): Generator<Buffer> {
    if (this.#fd !== undefined) yield* chunksOf(fileBlock('a temporary file', this.#fd, this.#flushed));
    yield* this.#inMemory();
  }

  close(): void {
    if (this.#fd !== undefined) fs.closeSync(this.#fd);
    [this.#fd, this.#pending, this.#small] = [undefined, [], []];
  }
}
