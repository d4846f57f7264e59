import zlib from 'node:zlib';

/** A quarter faster than zlib's usual 6, for about one per cent in size. */
export const LEVEL = 5;

/**
 * One zlib stream for many pieces, as setting one up costs more than deflating a typical file. It works on the thread
 * pool. What it has seen can sway its output, so the same pieces have to share a stream in every build.
 */
export class Deflater {
  readonly #stream: zlib.DeflateRaw;
  readonly #output: Buffer[] = [];

  /** Unless they are `related`, a piece refers to none before it. */
  constructor(pieces: 'related' | 'apart') {
    const flush = pieces === 'related' ? zlib.constants.Z_SYNC_FLUSH : zlib.constants.Z_FULL_FLUSH;
    this.#stream = zlib.createDeflateRaw({ level: LEVEL, flush, chunkSize: 64 << 10 });
    this.#stream.on('data', (chunk) => this.#output.push(chunk));
  }

  /** One at a time. The result ends in a flush, and holds no last block. */
  deflate(piece: Buffer): Promise<Buffer> {
    return new Promise((resolve, reject) =>
      this.#stream.write(piece, (error) => {
        if (error) return reject(error);
        while (this.#stream.read() !== null);
        const chunks = this.#output.splice(0);
        resolve(chunks.length === 1 ? chunks[0] : Buffer.concat(chunks));
      }),
    );
  }

  close(): void {
    this.#stream.destroy();
  }
}
