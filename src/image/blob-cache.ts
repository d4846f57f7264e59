import fs from 'node:fs';
import path from 'node:path';
import { isRefusal, unless } from '../../launcher/base/errors.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { placeFile } from '../../launcher/cache/owned-files.ts';
import { sweepAround } from '../../launcher/cache/sweep.ts';
import { chunksOf, fileBlock } from '../../launcher/zip/block.ts';
import type { Bytes } from '../common/spool.ts';
import { matchesDigest, splitDigest } from './oci.ts';

/**
 * What was pulled from registries, by digest. Optional: whatever is missing or damaged is pulled again.
 * Each blob has a folder of its own, so that it is swept when no image has used it for a month.
 */
export class BlobCache {
  readonly #cache = chooseCache();
  readonly #descriptors: number[] = [];

  async get(digest: string, pull: () => Promise<Bytes>): Promise<Bytes> {
    const kept = this.find(digest);
    if (kept) return kept;
    const bytes = await pull();
    this.put(digest, bytes);
    return bytes;
  }

  put(digest: string, bytes: Bytes): void {
    if (this.#cache.throwaway) return;
    const file = this.#fileOf(digest);
    unless(isRefusal, () => {
      sweepAround(path.dirname(file));
      // Windows would keep a damaged file of the same size.
      fs.rmSync(file, { force: true });
      placeFile(path.dirname(file), file, 0o400, bytes.chunks());
    });
  }

  close(): void {
    for (const fd of this.#descriptors.splice(0)) fs.closeSync(fd);
  }

  #fileOf(digest: string): string {
    const [, hex] = splitDigest(digest);
    return path.join(this.#cache.folder, `image-${hex.slice(0, 32)}`, hex);
  }

  /** The file stays open, so that cleaning the cache meanwhile does no harm. */
  find(digest: string): Bytes | undefined {
    const file = this.#fileOf(digest);
    return unless(isRefusal, () => {
      const fd = fs.openSync(file, 'r');
      this.#descriptors.push(fd);
      const block = fileBlock(file, fd, fs.fstatSync(fd).size);
      const bytes = { length: block.size, chunks: () => chunksOf(block) };
      unless(isRefusal, () => sweepAround(path.dirname(file)));
      return matchesDigest(bytes, digest) ? bytes : undefined;
    });
  }
}
