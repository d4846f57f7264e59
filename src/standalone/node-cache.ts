// Fetching and packing a Node takes seconds, so the result is kept. Any failure only means that it is done again.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { isRefusal, succeeds, unless } from '../../launcher/base/errors.ts';
import { markUse } from '../../launcher/cache/cache.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { placeFile } from '../../launcher/cache/owned-files.ts';
import { crc32 } from '../../launcher/zip/zlib.ts';
import { EXECUTABLE_SCRIPT, PACKING } from '../common/own-files.ts';
import type { IncludedNode } from './included-node.ts';

/** The file holds the data, the rest as JSON, the length of that, and a CRC of all three. */
function read(file: string): IncludedNode | undefined {
  const bytes = fs.readFileSync(file);
  if (bytes.length < 8 || crc32(bytes.subarray(0, -4)) !== bytes.readUInt32LE(bytes.length - 4)) return undefined;
  const end = bytes.length - 8 - bytes.readUInt32LE(bytes.length - 8);
  return { ...JSON.parse(bytes.toString('utf8', end, bytes.length - 8)), data: bytes.subarray(0, end) };
}

function chunksOf({ data, ...rest }: IncludedNode): Buffer[] {
  const [json, trailer] = [Buffer.from(JSON.stringify(rest)), Buffer.alloc(8)];
  trailer.writeUInt32LE(json.length);
  trailer.writeUInt32LE(crc32(trailer.subarray(0, 4), crc32(json, crc32(data))), 4);
  return [data, json, trailer];
}

/** `source` says all that the result depends on, boot-pack itself aside. */
export async function cachedNode(source: string, prepare: () => Promise<IncludedNode>): Promise<IncludedNode> {
  const { folder, throwaway } = chooseCache();
  const key = createHash('sha256').update(`${PACKING} ${source}`).update(fs.readFileSync(EXECUTABLE_SCRIPT));
  const slot = path.join(folder, `build-${key.digest('hex').slice(0, 32)}`);
  const file = path.join(slot, 'included-node');
  const isTrusted = !throwaway && succeeds(isRefusal, () => markUse(slot));
  const kept = isTrusted && unless(isRefusal, () => read(file));
  if (kept) return kept;
  const prepared = await prepare();
  if (isTrusted) unless(isRefusal, () => placeFile(slot, file, 0o400, chunksOf(prepared)));
  return prepared;
}
