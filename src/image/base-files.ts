// Lays a base's layers over one another in memory, keeping each name and the little that is asked of the contents.
import path from 'node:path';
import type { Transform } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import zlib from 'node:zlib';
import { Parser, type ReadEntry } from 'tar';
import { codeOf, messageOf } from '../../launcher/base/errors.ts';
import type { Bytes } from '../common/spool.ts';
import type { Blob } from './oci.ts';

export type Libc = 'glibc' | 'musl';

export interface BaseFile {
  isFolder?: boolean;
  /** Of a symbolic link. */
  target?: string;
  /** Of the lists of users and groups. */
  text?: string;
  /** Of a Node, or of its shared library. */
  version?: string;
  libc?: Libc;
}

/** A layer that cannot be opened here, which a container runtime may well manage. */
export class UnreadableLayer extends Error {}

const NODE_PROGRAM = /^(node|nodejs|libnode\.so[.\d]*)(-?\d+)?$/;
const ACCOUNTS = /^(passwd|group)$/;
/** The inspector's name for itself, which distributions' builds have too. */
const VERSION_MARK = 'node.js/v';
const OVERLAP = 32;
const ELF_HEAD = 4096;
const MAX_ACCOUNTS_SIZE = 4 << 20;
const MAX_LINKS = 40;
const WHITEOUT = '.wh.';
const OPAQUE = '.wh..wh..opq';

function readNode(entry: ReadEntry, file: BaseFile): void {
  let [head, tail] = ['', Buffer.alloc(0)];
  entry.on('data', (chunk) => {
    if (head.length < ELF_HEAD) {
      // The name of the program's loader comes right after the headers.
      head += chunk.toString('latin1', 0, ELF_HEAD);
      file.libc = head.includes('/ld-musl-') ? 'musl' : /\/(ld-linux|ld64\.so)/.test(head) ? 'glibc' : undefined;
    }
    if (file.version) return;
    const bytes = Buffer.concat([tail, chunk]);
    for (let at = -1; !file.version && (at = bytes.indexOf(VERSION_MARK, at + 1)) >= 0;) {
      file.version = /^(\d+\.\d+\.\d+)\D/.exec(bytes.toString('latin1', at + VERSION_MARK.length, at + OVERLAP))?.[1];
    }
    tail = bytes.subarray(-OVERLAP);
  });
}

function decompressorFor({ descriptor: { mediaType } }: Blob, bytes: Bytes): Transform | undefined {
  const [first] = bytes.chunks();
  if (first?.[0] === 0x1f && first[1] === 0x8b) return zlib.createGunzip({ chunkSize: 1 << 20 });
  if (!mediaType.endsWith('zstd')) return undefined;
  const { createZstdDecompress } = zlib as { createZstdDecompress?: () => Transform };
  if (createZstdDecompress) return createZstdDecompress();
  throw new UnreadableLayer('it is compressed with zstd, which takes Node 22.15 or later');
}

async function readLayer(layer: Blob, visit: (entry: ReadEntry) => void, signal?: AbortSignal): Promise<void> {
  const bytes = await layer.load();
  const decompressor = decompressorFor(layer, bytes);
  const parser = new Parser({ onReadEntry: (entry) => (visit(entry), entry.resume()) });
  // The parser unpacks what looks compressed to it, and that can fail.
  const failure = new Promise<Error | undefined>((resolve) =>
    parser.on('end', () => resolve(undefined)).on('error', resolve),
  );
  const parse = async (chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<void> => {
    for await (const chunk of chunks) {
      signal?.throwIfAborted();
      parser.write(chunk);
    }
  };
  try {
    // With `compose`, a stream that is cut short fails where nothing can catch it.
    await (decompressor ? pipeline(bytes.chunks(), decompressor, parse) : parse(bytes.chunks()));
  } catch (error) {
    throw /^Z(STD)?_/.test(String(codeOf(error))) ? new UnreadableLayer(messageOf(error)) : error;
  }
  parser.end();
  const error = await failure;
  if (error) throw new UnreadableLayer(error.message);
}

export class BaseFiles {
  /** By absolute path, with no link among the folders. */
  readonly files = new Map<string, BaseFile>();

  static async read(layers: Blob[], signal?: AbortSignal): Promise<BaseFiles> {
    const base = new BaseFiles();
    for (const layer of layers) {
      const added = new Set<string>();
      await readLayer(layer, (entry) => base.#add(entry, added), signal);
    }
    return base;
  }

  /** The file that a path leads to. */
  find(name: string): BaseFile | undefined {
    const file = this.files.get(this.#realPath(name));
    return file?.isFolder || file?.target ? undefined : file;
  }

  #realPath(name: string): string {
    let [real, links] = ['/', 0];
    for (const pending = name.split('/'); pending.length > 0;) {
      const next = path.posix.join(real, pending.shift()!);
      const target = links < MAX_LINKS ? this.files.get(next)?.target : undefined;
      if (target === undefined) real = next;
      else {
        pending.unshift(...target.split('/'));
        [real, links] = [target.startsWith('/') ? '/' : real, links + 1];
      }
    }
    return real;
  }

  #placeOf(name: string): string {
    const { dir, base } = path.posix.parse(path.posix.resolve('/', name));
    return path.posix.join(this.#realPath(dir), base);
  }

  /** A whiteout hides only what lower layers hold. */
  #hide(isHidden: (name: string) => boolean, added: Set<string>): void {
    for (const name of this.files.keys()) if (isHidden(name) && !added.has(name)) this.files.delete(name);
  }

  #add(entry: ReadEntry, added: Set<string>): void {
    const place = this.#placeOf(entry.path);
    const { dir, base } = path.posix.parse(place);
    if (base === OPAQUE) return this.#hide((name) => name.startsWith(path.posix.join(dir, '/')), added);
    if (base.startsWith(WHITEOUT)) {
      const hidden = path.posix.join(dir, base.slice(WHITEOUT.length));
      return this.#hide((name) => name === hidden || name.startsWith(`${hidden}/`), added);
    }
    let file: BaseFile = {};
    if (entry.type === 'Directory') file.isFolder = true;
    else if (entry.type === 'SymbolicLink') file.target = entry.linkpath;
    else if (entry.type === 'Link') file = this.files.get(this.#placeOf(entry.linkpath!)) ?? file;
    else if (NODE_PROGRAM.test(base)) readNode(entry, file);
    else if (ACCOUNTS.test(base) && entry.size <= MAX_ACCOUNTS_SIZE) {
      entry.on('data', (chunk) => (file.text = (file.text ?? '') + chunk.toString('latin1')));
    }
    this.files.set(place, file);
    added.add(place);
  }
}
