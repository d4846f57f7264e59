import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError, isRefusal, succeeds, unless } from '../../launcher/base/errors.ts';
import { namesIn, withFile } from '../../launcher/base/fs.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { isOwn, placeFile } from '../../launcher/cache/owned-files.ts';
import { sweepAround } from '../../launcher/cache/sweep.ts';
import { chunksOf, fileBlock } from '../../launcher/zip/block.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { PACKING } from '../common/own-files.ts';
import { type Bytes, crcOf, Spool } from '../common/spool.ts';
import type { PlannedFile } from '../files/planned-file.ts';

export interface NestedZip {
  data: Bytes;
  sha256: string;
  crc: number;
  directoryCrc: number;
}

/** After the zip, in hexadecimal: its SHA-256, its directory's CRC, and a CRC of the zip and those two. */
const TRAILER_SIZE = 64 + 8 + 8;

/** A file changed within one tick of the disk's clock could change again and look the same. */
const isSettled = ({ changedMs = 0 }: PlannedFile): boolean =>
  Date.now() - changedMs > (changedMs % 1000 === 0 ? 2000 : 20);

/** Sealed nested zips from a project's last build. Optional: any failure only means that a package is packed again. */
export class PackageCache {
  readonly #slot: string | undefined;
  readonly #used = new Set<string>();

  /** Without a project, nothing is kept. */
  constructor(project: string | undefined) {
    const cache = chooseCache();
    const slot = path.join(
      cache.folder,
      `build-${createHash('sha256').update(`${project}`).digest('hex').slice(0, 32)}`,
    );
    this.#slot = project && !cache.throwaway && succeeds(isRefusal, () => sweepAround(slot)) ? slot : undefined;
  }

  /** Undefined for files that should not be cached yet. */
  keyOf(files: PlannedFile[], dosTime: number): string | undefined {
    if (!this.#slot || !files.every(isSettled)) return undefined;
    const hash = createHash('sha256').update(`${PACKING} ${dosTime}`);
    hash.update(
      files
        .map(
          (file) =>
            `${file.name}\0${file.size} ${file.executable} ${file.modifiedMs} ${file.changedMs} ${file.inode}\0`,
        )
        .join(''),
    );
    for (const { bytes } of files) if (bytes) hash.update(bytes);
    const key = hash.digest('hex');
    this.#used.add(key);
    return key;
  }

  get(key: string, spoolFolder: string): NestedZip | undefined {
    const file = path.join(this.#slot!, key);
    if (!fs.existsSync(file)) return undefined;
    const data = new Spool(spoolFolder);
    const found = unless(
      (error) => isRefusal(error) || error instanceof BootPackError,
      () =>
        withFile(file, 'r', 0, (fd) => {
          const block = fileBlock(file, fd, fs.fstatSync(fd).size);
          for (const chunk of chunksOf(block, 0, block.size - TRAILER_SIZE)) data.write(chunk);
          const trailer = block.read(block.size - TRAILER_SIZE, TRAILER_SIZE).toString('latin1');
          const zip = {
            data,
            crc: crcOf(data),
            sha256: trailer.slice(0, 64),
            directoryCrc: parseInt(trailer.slice(64, 72), 16),
          };
          return trailer === trailerOf(zip) ? zip : undefined;
        }),
    );
    if (!found) data.close();
    return found;
  }

  put(key: string, zip: NestedZip): void {
    function* chunks(): Generator<Buffer> {
      yield* zip.data.chunks();
      yield Buffer.from(trailerOf(zip));
    }
    unless(isRefusal, () => placeFile(this.#slot!, path.join(this.#slot!, key), 0o400, chunks()));
  }

  /** Removes the zips that this build had no use for, so that the cache is never larger than one archive. */
  prune(): void {
    for (const name of this.#slot ? namesIn(this.#slot) : []) {
      const file = path.join(this.#slot!, name);
      if (/^[0-9a-f]{64}$/.test(name) && !this.#used.has(name)) {
        unless(isRefusal, () => isOwn(fs.lstatSync(file)) && fs.unlinkSync(file));
      }
    }
  }
}

function trailerOf({ sha256, directoryCrc, crc }: NestedZip): string {
  const inHex = (value: number): string => value.toString(16).padStart(8, '0');
  return sha256 + inHex(directoryCrc) + inHex(crc32(sha256 + inHex(directoryCrc), crc));
}
