import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { crc32 } from 'node:zlib';
import yauzl from 'yauzl';
import { tempFolder } from './projects.js';

/** Names and bytes, as the reference reader sees them. */
export async function readZip(bytes) {
  const zip = await yauzl.fromBufferPromise(bytes);
  const entries = new Map();
  for await (const entry of zip.eachEntry()) {
    const content = await buffer(await zip.openReadStreamPromise(entry));
    if (crc32(content) !== entry.crc32) throw new Error(`${entry.fileName} fails its CRC`);
    entries.set(entry.fileName.replace(/^\.\//, ''), content);
  }
  return entries;
}

/** Where an entry's data lies in a zip. */
export async function dataRange(bytes, name) {
  const zip = await yauzl.fromBufferPromise(bytes);
  for await (const entry of zip.eachEntry()) {
    if (entry.fileName !== name) continue;
    const { fileDataStart } = await zip.readLocalFileHeaderPromise(entry, { minimal: true });
    return { start: fileDataStart, end: fileDataStart + entry.compressedSize };
  }
  throw new Error(`no entry ${name}`);
}

export function saveArchive(bytes) {
  const file = path.join(tempFolder(), 'app.bootpack.zip');
  fs.writeFileSync(file, bytes, { mode: 0o755 });
  return file;
}

export function withByteChanged(bytes, at) {
  const changed = Buffer.from(bytes);
  changed[at] ^= 0x10;
  return changed;
}

/** Appends four bytes that give the whole the wanted CRC. CRC-32 can be run backwards, a bit at a time. */
export function withCrc(bytes, wanted) {
  let state = ~wanted;
  for (let bit = 0; bit < 32; bit++) state = state < 0 ? ((state ^ 0xedb88320) << 1) | 1 : state << 1;
  const patch = Buffer.alloc(4);
  patch.writeInt32LE(state ^ ~crc32(bytes));
  return Buffer.concat([bytes, patch]);
}
