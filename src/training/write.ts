// Writes lessons in the form that launcher/format/training.ts reads.
import { promisify } from 'node:util';
import zlib from 'node:zlib';
import type { Packed, Piece, TrainingTable } from '../../launcher/format/training.ts';
import type { Trainee } from '../../launcher/format/training-run.ts';
import type { Blob, TrainedIndex } from '../../launcher/format/warm-store.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { PAIR } from '../seal/guards.ts';
import type { Lesson } from './lessons.ts';

/** A start that takes another course than its training unpacks little more than it needs. */
const CHUNK_SIZE = 256 << 10;
/** A small app should not have to load zlib. */
const WORTH_PACKING = 16 << 10;
/** An entry that is not in segments may have 64 MiB. */
const MAX_SIZE = 60 << 20;
const ZSTD_LEVEL = 15;
const ZSTD_LEVEL_PARAMETER = 100;

type Compress = (bytes: Buffer, options: object, done: (error: Error | null, result: Buffer) => void) => void;
const { zstdCompress } = zlib as { zstdCompress?: Compress };

class Body {
  readonly chunks: Buffer[] = [];
  length = 0;
  readonly #packing: TrainingTable['packing'];

  constructor(packing: TrainingTable['packing']) {
    this.#packing = packing;
  }

  add(original: Buffer): Piece {
    // The line break keeps a pair from forming between two pieces.
    const bytes = Buffer.concat([original, Buffer.from('\n')]);
    const piece: Piece = [this.length, original.length, crc32(original), []];
    for (let at = bytes.indexOf(PAIR); at >= 0; at = bytes.indexOf(PAIR, at)) {
      bytes[++at] = 0;
      piece[3].push(at);
    }
    this.chunks.push(bytes);
    this.length += bytes.length;
    return piece;
  }

  async addPacked(chunks: Buffer[]): Promise<Packed[]> {
    const pack = (bytes: Buffer): Promise<Buffer> =>
      this.#packing === 'zstd'
        ? promisify(zstdCompress!)(bytes, {
            pledgedSrcSize: bytes.length,
            params: { [ZSTD_LEVEL_PARAMETER]: ZSTD_LEVEL },
          })
        : promisify(zlib.deflateRaw)(bytes, { level: 9 });
    const packed = await Promise.all(chunks.map((chunk) => (chunk.length < WORTH_PACKING ? chunk : pack(chunk))));
    return chunks.map((chunk, i) => [this.add(packed[i].length < chunk.length ? packed[i] : chunk), chunk.length]);
  }
}

async function addLesson(body: Body, { files, code, ...lookups }: Lesson, isHomeless: boolean): Promise<Packed> {
  const chunks: Buffer[] = [];
  let offset = 0;
  // Sources and code go into chunks of their own, since a project on disk needs only the code.
  function layOut<T>(table: [string, Buffer, T][]): Record<string, [...Blob, T]> {
    let [pending, start]: [Buffer[], number] = [[], offset];
    const blobs = table.map(([key, bytes, detail], i): [string, [...Blob, T]] => {
      const blob: Blob = [offset, bytes.length, crc32(bytes)];
      pending.push(bytes);
      offset += bytes.length;
      if (offset - start >= CHUNK_SIZE || i === table.length - 1) {
        chunks.push(Buffer.concat(pending));
        [pending, start] = [[], offset];
      }
      return [key, [...blob, detail]];
    });
    return Object.fromEntries(blobs);
  }
  const tables = { files: layOut(files), code: layOut(code) };
  const index: TrainedIndex = {
    key: '',
    generation: 1,
    ...lookups,
    ...tables,
    isHomeless,
    chunks: await body.addPacked(chunks),
  };
  return (await body.addPacked([Buffer.from(JSON.stringify(index))]))[0];
}

export interface Learned {
  trainee: Trainee;
  launcher: { hash: string; code: Buffer } | undefined;
  lessons: Lesson[];
  isHomeless: boolean;
}

/** Undefined if it would be too large. */
export async function writeTraining({ trainee, launcher, lessons, isHomeless }: Learned): Promise<Buffer | undefined> {
  const packing = trainee.hasZstd && zstdCompress ? 'zstd' : 'deflate';
  const body = new Body(packing);
  // The launcher's code is not packed, as it is needed before zlib is there.
  const table: TrainingTable = {
    node: trainee.identity,
    launcherHash: launcher?.hash ?? '',
    packing,
    launcher: launcher && body.add(launcher.code),
    starts: {},
  };
  for (const lesson of lessons) table.starts[lesson.start] = await addLesson(body, lesson, isHomeless);
  const text = JSON.stringify(table);
  const head = [text.length, crc32(text)].map((field) => field.toString(16).padStart(8, '0')).join('');
  return body.length <= MAX_SIZE ? Buffer.concat([Buffer.from(head + text), ...body.chunks]) : undefined;
}
