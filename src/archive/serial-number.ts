import type { Hash } from 'node:crypto';

/**
 * A UUID from a digest of the release. The archive's own digest covers the bill of materials, and so cannot be in it:
 * this one is the same hash up to that entry, with the facts that the entries before it lack.
 */
export function serialNumberOf(contents: Hash, facts: unknown): string {
  const uuid = contents.copy().update(JSON.stringify(facts)).digest().subarray(0, 16);
  uuid[6] = (uuid[6] & 0x0f) | 0x50; // 6: version 5, made from a hash. Validators of RFC 4122 know no later one.
  uuid[8] = (uuid[8] & 0x3f) | 0x80; // 8: the variant
  return `urn:uuid:${uuid.toString('hex').replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-')}`;
}
