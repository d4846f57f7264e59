// What `inspect` and `which` know of an archive. It is read through yauzl, as any other zip tool would see it.
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import yauzl from 'yauzl';
import { BootPackError, messageOf } from '../../launcher/base/errors.ts';
import type { ZipArchive } from '../../launcher/format/archive.ts';
import { APP_FOLDER, BILL_OF_MATERIALS, DROPPED_LIST } from '../../launcher/format/layout.ts';
import { checkStructure } from '../../launcher/tools/check.ts';
import { oncePerZip } from '../../launcher/tools/check-limits.ts';
import { type Block, chunksOf, damaged } from '../../launcher/zip/block.ts';
import { type BillOfMaterials, ROOT_REFERENCE } from '../archive/bill-of-materials.ts';

export interface ListedFile {
  name: string;
  size: number;
}

export interface ListedPackage {
  name: string;
  version: string | undefined;
  /** In the tree, and in the archive. */
  path: string;
  entry: string;
  /** Of the nested zip. */
  size: number;
  files: ListedFile[];
  /** The shortest chain of dependencies from the project, or undefined if none declares it. */
  why: string[] | undefined;
}

class BlockReader extends yauzl.RandomAccessReader {
  readonly #block: Block;

  constructor(block: Block) {
    super();
    this.#block = block;
  }

  override _readStreamForRange(start: number, end: number): Readable {
    return Readable.from(chunksOf(this.#block, start, end), { objectMode: false });
  }

  // Without this, yauzl makes a stream for each header.
  override read(
    buffer: Buffer,
    offset: number,
    length: number,
    position: number,
    callback: (error: Error | null, count?: number) => void,
  ): void {
    Promise.resolve()
      .then(() => this.#block.read(position, length).copy(buffer, offset))
      .then((count) => callback(null, count), callback);
  }
}

async function openZip(block: Block): Promise<{ zip: yauzl.ZipFile; entries: Map<string, yauzl.Entry> }> {
  const zip = await yauzl.fromRandomAccessReaderPromise(new BlockReader(block), block.size, { autoClose: false });
  const entries = new Map<string, yauzl.Entry>();
  for await (const entry of zip.eachEntry()) entries.set(entry.fileName.replace(/^\.\//, ''), entry);
  return { zip, entries };
}

const filesIn = (entries: Map<string, yauzl.Entry>, prefix = ''): ListedFile[] =>
  [...entries]
    .filter(([name]) => name.startsWith(prefix) && !name.endsWith('/') && name !== DROPPED_LIST)
    .map(([name, entry]) => ({ name: name.slice(prefix.length), size: entry.uncompressedSize }));

/** Breadth first, so that each chain is a shortest one. */
function chainsFromProject({ dependencies }: BillOfMaterials): Map<string, string[]> {
  const edges = new Map(dependencies.map(({ ref, dependsOn }) => [ref, dependsOn]));
  const chains = new Map([[ROOT_REFERENCE, [ROOT_REFERENCE]]]);
  for (const [reference, chain] of chains) {
    for (const next of edges.get(reference) ?? []) if (!chains.has(next)) chains.set(next, [...chain, next]);
  }
  return chains;
}

const hasIdentity = ({ name, version = '' }: { name: unknown; version?: unknown }): boolean =>
  typeof name === 'string' && typeof version === 'string';

async function readListing(archive: ZipArchive): Promise<{ appFiles: ListedFile[]; packages: ListedPackage[] }> {
  const { zip, entries } = await openZip(archive.block);
  // yauzl does not check CRCs, and would inflate whatever size is claimed.
  archive.read(BILL_OF_MATERIALS);
  const bill: BillOfMaterials = JSON.parse(
    await text(await zip.openReadStreamPromise(entries.get(BILL_OF_MATERIALS)!)),
  );
  if (!bill.components.every(hasIdentity)) throw damaged(archive.block, `${BILL_OF_MATERIALS} is garbled`);
  const identities = new Map(
    bill.components.map(({ group, name, version, 'bom-ref': path }) => [
      path,
      { name: group ? `${group}/${name}` : name, version },
    ]),
  );
  const labelOf = (reference: string): string => {
    const { name = 'the project', version } = identities.get(reference) ?? archive.manifest;
    return version ? `${name}@${version}` : name;
  };
  const chains = chainsFromProject(bill);
  const listFiles = oncePerZip(async (record) => filesIn((await openZip(archive.packageBlock(record))).entries));
  const packages: ListedPackage[] = [];
  for (const record of archive.index.all().filter((each) => each.kind === 'package')) {
    const { path, entry, size } = record;
    const files = await listFiles(record);
    const { name, version } = identities.get(path)!;
    packages.push({ name, version, path, entry, size, files, why: chains.get(path)?.map(labelOf) });
  }
  return { appFiles: filesIn(entries, APP_FOLDER), packages };
}

export async function listArchive(archive: ZipArchive): ReturnType<typeof readListing> {
  checkStructure(archive);
  try {
    return await readListing(archive);
  } catch (error) {
    throw error instanceof BootPackError ? error : damaged(archive.block, messageOf(error));
  }
}
