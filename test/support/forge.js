// Makes archives that boot-pack would never write, with every checksum in order.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { dataRange, readZip, saveArchive } from './zips.js';

export const LAUNCHER = 'boot-pack/launcher.cjs';
export const MANIFEST = 'META-INF/MANIFEST.MF';
export const BILL = 'META-INF/sbom/application.cdx.json';
export const INDEX = 'BOOT-INF/modules.idx';
export const LAYERS = 'BOOT-INF/layers.idx';

/** Each part is bytes, or a number and its width. */
function record(...parts) {
  const bytes = Buffer.alloc(parts.reduce((sum, part) => sum + (Array.isArray(part) ? part[1] : part.length), 0));
  let at = 0;
  for (const part of parts) {
    if (Array.isArray(part)) bytes.writeUIntLE(part[0], at, Math.min(part[1], 6));
    at += Array.isArray(part) ? part[1] : part.copy(bytes, at);
  }
  return bytes;
}

function endRecords(count, size, offset) {
  const short = Math.min(count, 0xffff);
  const end = record([0x06054b50, 4], [0, 4], [short, 2], [short, 2], [size, 4], [offset, 4], [0, 2]);
  if (short < 0xffff) return end;
  const zip64 = record(
    [0x06064b50, 4],
    [44, 8],
    [45, 2],
    [45, 2],
    [0, 8],
    [count, 8],
    [count, 8],
    [size, 8],
    [offset, 8],
  );
  return record(zip64, [0x07064b50, 4], [0, 4], [offset + size, 8], [1, 4], end);
}

/**
 * An entry is { name, content }, and may `deflate`, or lie with `size` or `offset`. `asSegment` gives it a table of
 * one segment. Nothing is sealed.
 */
export function rawZip(entries, start = 0) {
  const [locals, centrals] = [[], []];
  let [position, lastData] = [start, 0];
  for (const { name, content, deflate, asSegment, size = Buffer.byteLength(content), offset = position } of entries) {
    const [data, nameBytes] = [
      deflate ? deflateRawSync(content, { level: 1 }) : Buffer.from(content),
      Buffer.from(name),
    ];
    const crc = content.length > 0 ? crc32(content) : 0;
    const table = asSegment && [size, data.length, crc].map((each) => each.toString(16).padStart(8, '0')).join('');
    const extra = table ? record([0xb008, 2], [table.length, 2], Buffer.from(table)) : Buffer.alloc(0);
    const common = [[20, 2], [0x800, 2], [deflate ? 8 : 0, 2], [0x410000, 4], [crc, 4], [data.length, 4], [size, 4], [nameBytes.length, 2]]; // prettier-ignore
    centrals.push(record([0x02014b50, 4], [20, 2], ...common, [0, 12], [offset, 4], nameBytes));
    locals.push(record([0x04034b50, 4], ...common, [extra.length, 2], nameBytes, extra, data));
    position += locals.at(-1).length;
    lastData = position - data.length;
  }
  const directory = Buffer.concat(centrals);
  const bytes = Buffer.concat([...locals, directory, endRecords(entries.length, directory.length, position)]);
  return { bytes, directoryCrc: crc32(directory), lastData };
}

const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
const toEntries = (map) => [...map].map(([name, content]) => ({ name, content }));

/**
 * Takes an archive with one package, and gives a function that makes the bytes of a changed copy. `app` and `nested`
 * are entries to add, `index` lines, and `mounts` further paths for the package. `edit` has functions that change
 * entries, by name. A copy is not JavaScript, so it is for direct execution and for the commands.
 */
export async function forger(archive) {
  const original = fs.readFileSync(archive);
  const entries = await readZip(original);
  const libraryName = [...entries.keys()].find((name) => name.startsWith('BOOT-INF/lib/'));
  const members = toEntries(await readZip(entries.get(libraryName)));
  const prelude = original.subarray(0, (await dataRange(original, LAUNCHER)).start - 30 - LAUNCHER.length);
  const stampEnd = prelude.indexOf('\n', prelude.indexOf('signature=')) + 1;
  const [heading, line] = String(entries.get(INDEX)).split('\n');
  const [place, ...kind] = line.split('\t').slice(0, 3);

  return ({ app = [], nested = [], index = [], mounts = [], edit = {} }) => {
    const library = rawZip([...members, ...nested]);
    const bill = JSON.parse(entries.get(BILL));
    const hashes = [{ alg: 'SHA-256', content: sha256(library.bytes) }];
    bill.components = [place, ...mounts].map((path) => ({ ...bill.components[0], 'bom-ref': path, hashes }));
    const layOut = (offset) => {
      const window = [String(offset).padStart(10, '0'), library.bytes.length, library.directoryCrc];
      const lines = [...[place, ...mounts].map((path) => [path, ...kind, ...window].join('\t')), ...index].sort();
      // The launcher has to come first, where the stub looks for it.
      const own = new Map([[LAUNCHER], ...entries, [BILL, JSON.stringify(bill)], [INDEX, `${[heading, ...lines].join('\n')}\n`]]); // prettier-ignore
      own.delete(libraryName);
      for (const [name, change] of Object.entries(edit)) own.set(name, change(String(own.get(name))));
      return rawZip([...toEntries(own), ...app, { name: libraryName, content: library.bytes }], prelude.length);
    };
    const { bytes, directoryCrc } = layOut(layOut(0).lastData);
    const body = Buffer.concat([prelude.subarray(stampEnd), bytes]);
    const checksums = `directory=${directoryCrc.toString(16).padStart(8, '0')} sha256=${sha256(body)}`;
    const stamp = prelude.toString('latin1', 0, stampEnd).replace(/directory=\w+ sha256=\w+/, checksums);
    return Buffer.concat([Buffer.from(stamp), body]);
  };
}

/** The path of one such copy. */
export const forge = async (archive, changes) => saveArchive((await forger(archive))(changes));
