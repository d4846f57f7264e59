// Makes archives that boot-pack would never write, with every checksum in order, as an attacker could.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { crc32, deflateRawSync } from 'node:zlib';
import { dataRange, readZip, saveArchive } from './zips.js';

function fields(...pairs) {
  return Buffer.concat(pairs.map(([value, size]) => Buffer.from(Uint32Array.of(value).buffer).subarray(0, size)));
}

/** An entry is { name, content }, and may lie with `size`, `offset` or `deflate`. Nothing is sealed. */
export function rawZip(entries, start = 0) {
  const [locals, centrals, offsets] = [[], [], new Map()];
  let position = start;
  for (const { name, content, deflate, size = content.length, offset = position } of entries) {
    const [data, nameBytes] = [deflate ? deflateRawSync(content) : Buffer.from(content), Buffer.from(name)];
    const common = fields(
      [20, 2],
      [0x800, 2],
      [deflate ? 8 : 0, 2],
      [0x410000, 4],
      [crc32(content), 4],
      [data.length, 4],
      [size, 4],
      [nameBytes.length, 2],
      [0, 2],
    );
    centrals.push(fields([0x02014b50, 4], [20, 2]), common, Buffer.alloc(10), fields([offset, 4]), nameBytes);
    locals.push(fields([0x04034b50, 4]), common, nameBytes, data);
    offsets.set(name, position + 30 + nameBytes.length);
    position += 30 + nameBytes.length + data.length;
  }
  const directory = Buffer.concat(centrals);
  const end = fields(
    [0x06054b50, 4],
    [0, 4],
    [entries.length, 2],
    [entries.length, 2],
    [directory.length, 4],
    [position, 4],
    [0, 2],
  );
  return { bytes: Buffer.concat([...locals, directory, end]), directoryCrc: crc32(directory), offsets };
}

/**
 * A copy of an archive with one package. `app` and `nested` are entries to add, `index` lines, and `manifest` changes
 * its text. The result is not JavaScript, so it is for direct execution and for the commands.
 */
export async function forge(archive, { app = [], nested = [], index = [], manifest = (text) => text }) {
  const original = fs.readFileSync(archive);
  const entries = await readZip(original);
  const toEntries = (map) => [...map].map(([name, content]) => ({ name, content }));
  const libraryName = [...entries.keys()].find((name) => name.startsWith('BOOT-INF/lib/'));
  const library = rawZip([...toEntries(await readZip(entries.get(libraryName))), ...nested]);
  const launcherName = 'boot-pack/launcher.cjs';
  const prelude = original.subarray(0, (await dataRange(original, launcherName)).start - 30 - launcherName.length);
  const [launcher, indexText, manifestText] = [launcherName, 'BOOT-INF/modules.idx', 'META-INF/MANIFEST.MF'].map(
    (name) => entries.get(name),
  );
  for (const name of [launcherName, libraryName, 'BOOT-INF/modules.idx', 'META-INF/MANIFEST.MF']) entries.delete(name);

  const [heading, line] = String(indexText).split('\n');
  const layOut = (offset) => {
    const window = [String(offset).padStart(10, '0'), library.bytes.length, library.directoryCrc];
    const lines = [[...line.split('\t').slice(0, 3), ...window].join('\t'), ...index].sort();
    const rest = [
      ...toEntries(entries),
      ...app,
      { name: 'BOOT-INF/modules.idx', content: `${[heading, ...lines].join('\n')}\n` },
    ];
    const all = [
      { name: launcherName, content: launcher },
      { name: 'META-INF/MANIFEST.MF', content: manifest(String(manifestText)) },
      ...rest,
    ];
    return rawZip([...all, { name: libraryName, content: library.bytes }], prelude.length);
  };
  const { bytes, directoryCrc } = layOut(layOut(0).offsets.get(libraryName));
  const stampEnd = prelude.indexOf('\n', prelude.indexOf('signature=')) + 1;
  const body = Buffer.concat([prelude.subarray(stampEnd), bytes]);
  const checksums = `directory=${directoryCrc.toString(16).padStart(8, '0')} sha256=${createHash('sha256').update(body).digest('hex')}`;
  return saveArchive(
    Buffer.concat([
      Buffer.from(prelude.toString('latin1', 0, stampEnd).replace(/directory=\w+ sha256=\w+/, checksums)),
      body,
    ]),
  );
}
