import { createHash } from 'node:crypto';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { EXTRACTED_LAUNCHER_FOLDER } from '../../launcher/format/layout.ts';
import type { ProjectFile } from '../../launcher/tools/project-files.ts';
import { withTime } from '../archive/file-times.ts';
import { DEFAULT_TIMESTAMP } from '../archive/write.ts';
import { byText } from '../common/in-order.ts';
import type { Spool } from '../common/spool.ts';
import { type Blob, blobOf, MEDIA_TYPES } from './oci.ts';
import { type TarEntry, tarOf } from './tar.ts';

export const APP_ROOT = '/app';

export interface Layer extends Blob {
  /** The digest of the tar before compression. */
  diffId: string;
}

const GZIP_OS_BYTE = 9;
const UNKNOWN_OS = 255;
/** Handing gzip each small file by itself would cost a trip to the thread pool for each. */
const BATCH_SIZE = 256 << 10;

/** The image's user, by number. Without one, as for a user that is only named, anyone may write. */
export type Owner = number | undefined;

/** Packages and the launcher are not the project's own. */
const isFixed = (name: string): boolean =>
  /\/node_modules(\/|$)/.test(name) || `/${name}/`.startsWith(`${APP_ROOT}/${EXTRACTED_LAUNCHER_FOLDER}/`);

/** The project's own files and folders are the user's to change, and group 0's, in which OpenShift puts any user. */
function accessTo(name: string, mode: number, owner: Owner): Pick<TarEntry, 'mode' | 'uid'> {
  return isFixed(name) ? { mode } : { mode: mode | (owner === undefined ? 0o022 : 0o020), uid: owner ?? 0 };
}

interface Stamp {
  /** SOURCE_DATE_EPOCH. Packages keep their layers whatever it is, but no time may be later. */
  latest: number;
  timeOf(name: string): number;
  owner: Owner;
  /** Texts that replace the base's files in /etc, by name. */
  accounts?: Record<string, string>;
}

function* entriesOf(files: ProjectFile[], { latest, timeOf, owner, accounts }: Stamp): Generator<TarEntry> {
  const folders = new Set(['.']);
  function* folder(name: string): Generator<TarEntry> {
    if (folders.has(name)) return;
    yield* folder(path.posix.dirname(name));
    folders.add(name);
    yield { path: `${name}/`, type: 'Directory', ...accessTo(name, 0o755, owner) };
  }
  for (const file of files.toSorted(byText((each) => each.path))) {
    const name = `${APP_ROOT.slice(1)}/${file.path}`;
    yield* folder(file.kind === 'directory' ? name : path.posix.dirname(name));
    if (file.kind === 'link') yield { path: name, type: 'SymbolicLink', mode: 0o777, linkpath: file.target };
    if (file.kind === 'file') {
      const { bytes, seconds } = withTime(file, isFixed(name) ? undefined : timeOf(file.path));
      yield {
        path: name,
        type: 'File',
        ...accessTo(name, file.executable ? 0o755 : 0o644, owner),
        size: file.size,
        seconds: Math.min(seconds, latest),
        chunks: () => bytes.chunks(),
      };
    }
  }
  if (accounts) yield { path: 'etc/', type: 'Directory', mode: 0o755 };
  for (const [name, text] of Object.entries(accounts ?? {})) {
    const bytes = Buffer.from(text, 'latin1');
    yield { path: `etc/${name}`, type: 'File', mode: 0o644, size: bytes.length, chunks: () => [bytes] };
  }
}

export async function writeLayer(name: string, files: ProjectFile[], stamp: Stamp, output: Spool): Promise<Layer> {
  const hash = createHash('sha256');
  function* batches(): Generator<Buffer> {
    let [batch, size]: [Buffer[], number] = [[], 0];
    for (const chunk of tarOf(entriesOf(files, stamp), Math.min(stamp.latest, DEFAULT_TIMESTAMP))) {
      hash.update(chunk);
      batch.push(chunk);
      if ((size += chunk.length) < BATCH_SIZE) continue;
      yield Buffer.concat(batch);
      [batch, size] = [[], 0];
    }
    yield Buffer.concat(batch);
  }
  await pipeline(batches, createGzip(), async (compressed) => {
    for await (const chunk of compressed as AsyncIterable<Buffer>) {
      // zlib notes the system that it runs on, which would make the digest depend on it.
      if (output.length === 0) chunk[GZIP_OS_BYTE] = UNKNOWN_OS;
      output.write(chunk);
    }
  });
  return { ...blobOf(MEDIA_TYPES.layer, name, output), diffId: `sha256:${hash.digest('hex')}` };
}
