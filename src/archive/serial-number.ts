import { createHash } from 'node:crypto';
import { withFile } from '../../launcher/base/fs.ts';
import { chunksOf, fileBlock } from '../../launcher/zip/block.ts';
import type { Plan } from '../plan/plan-types.ts';

/**
 * A UUID from a digest of the release. The archive's own digest covers the bill of materials, and so cannot be in it:
 * this one covers the rest of the bill, with its digests of the packages, and the application.
 */
export function serialNumberOf({ manifest, appFiles, links }: Plan, bill: object): string {
  const hash = createHash('sha256').update(JSON.stringify([bill, manifest, [...links].sort()]));
  for (const { name, size, executable, bytes, source } of appFiles) {
    hash.update(`${name}\0${size} ${executable}\0`);
    if (bytes) hash.update(bytes);
    else if (source && size > 0) {
      withFile(source, 'r', 0, (fd) => {
        for (const chunk of chunksOf(fileBlock(source, fd, size))) hash.update(chunk);
      });
    }
  }
  const uuid = hash.digest().subarray(0, 16);
  uuid[6] = (uuid[6] & 0x0f) | 0x50; // 6: version 5, made from a hash. Validators of RFC 4122 know no later one.
  uuid[8] = (uuid[8] & 0x3f) | 0x80; // 8: the variant
  return `urn:uuid:${uuid.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}`;
}
