import fs from 'node:fs';
import { BootPackError, codeOf } from '../../launcher/base/errors.ts';
import { type Block, bufferBlock, fileBlock } from '../../launcher/zip/block.ts';
import { inOrder } from '../common/in-order.ts';
import { unreadable } from '../common/notices.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import { Deflater } from '../seal/deflater.ts';
import {
  deflatedEntry,
  modeOf,
  type SafeEntry,
  type SealedZip,
  type SealOptions,
  smallEntry,
} from '../seal/sealed-zip.ts';

export interface PackOptions extends SealOptions {
  /** Told how many more bytes have been read. It may throw, to stop the build. */
  advance(bytes: number): void;
}

/** Deflate output holds the pair once in 64 KiB, so a larger file goes in pieces, of which few are done twice. */
const LARGE_FILE = 64 << 10;
/** Small files share a zlib stream. Several batches are under way at once, which keeps the thread pool busy. */
const BATCH_FILES = 48;
const BATCHES_AT_ONCE = 6;

function changed(file: PlannedFile): BootPackError {
  const remedy = 'Stop whatever writes to it, or list it under bootpack.exclude, and build again.';
  return new BootPackError('BOOTPACK_FILE_CHANGED', `${file.source} changed during the build`, remedy);
}

function open(file: PlannedFile): { block: Block; confirmUnchanged(): void; close(): void } {
  if (file.bytes) return { block: bufferBlock(file.name, file.bytes), confirmUnchanged() {}, close() {} };
  let fd: number;
  try {
    fd = fs.openSync(file.source!, 'r');
  } catch (error) {
    throw codeOf(error) === 'ENOENT' ? changed(file) : unreadable(file.source!, error);
  }
  return {
    block: fileBlock(file.name, fd, file.size),
    confirmUnchanged() {
      const { size, mtimeMs } = fs.fstatSync(fd);
      if (size !== file.size || mtimeMs !== file.modifiedMs) throw changed(file);
    },
    close: () => fs.closeSync(fd),
  };
}

async function readWith<T>(file: PlannedFile, use: (block: Block) => T | Promise<T>): Promise<T> {
  const source = open(file);
  try {
    return await use(source.block);
  } finally {
    // Also after a failed read, which a change explains better than the read's own error does.
    try {
      source.confirmUnchanged();
    } finally {
      source.close();
    }
  }
}

async function packSmall(files: PlannedFile[], prefix: string, options: PackOptions): Promise<SafeEntry[]> {
  let deflater: Deflater | undefined;
  const entries: SafeEntry[] = [];
  try {
    for (const file of files) {
      const [name, mode] = file.isDirectory ? [`${file.name}/`, 0o40755] : [file.name, modeOf(file.executable)];
      const bytes = file.isDirectory ? Buffer.alloc(0) : await readWith(file, (block) => block.read(0, block.size));
      entries.push(await smallEntry(prefix + name, mode, bytes, () => (deflater ??= new Deflater('apart'))));
    }
  } finally {
    deflater?.close();
  }
  options.advance(files.reduce((sum, { size }) => sum + size, 0));
  return entries;
}

function* batchesOf(files: PlannedFile[]): Generator<PlannedFile[]> {
  let batch: PlannedFile[] = [];
  for (const file of files) {
    if (file.size >= LARGE_FILE) yield [file];
    else if (batch.push(file) === BATCH_FILES) {
      yield batch;
      batch = [];
    }
  }
  if (batch.length > 0) yield batch;
}

/** Adds files to a zip, each under `prefix` and its name. */
export async function packFiles(
  zip: SealedZip,
  files: PlannedFile[],
  prefix: string,
  options: PackOptions,
): Promise<void> {
  zip.checkRoomFor(files, prefix);
  const packBatch = async (batch: PlannedFile[]): Promise<SafeEntry[]> => {
    const [first] = batch;
    if (first.size < LARGE_FILE) return packSmall(batch, prefix, options);
    return [
      await readWith(first, (block) =>
        deflatedEntry(prefix + first.name, modeOf(first.executable), block, options, options.advance),
      ),
    ];
  };
  for await (const entries of inOrder(batchesOf(files), BATCHES_AT_ONCE, packBatch)) {
    for (const entry of entries) zip.add(entry);
  }
}
