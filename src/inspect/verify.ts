import { attempt } from '../../launcher/base/errors.ts';
import { checkSignature, sha256Of } from '../../launcher/format/integrity.ts';
import { BILL_OF_MATERIALS } from '../../launcher/format/layout.ts';
import { checkBytes, checkEntries, checkStructure } from '../../launcher/tools/check.ts';
import { oncePerZip } from '../../launcher/tools/check-limits.ts';
import { damaged } from '../../launcher/zip/block.ts';
import type { BillOfMaterials } from '../archive/bill-of-materials.ts';
import { readKey } from '../common/keys.ts';
import { withArchiveFile } from './open.ts';

export interface VerifyOptions {
  /** An Ed25519 public key, as the path of a PEM file or as PEM text. With it, the archive must be signed by its pair. */
  key?: string;
}

export interface VerifyResult {
  archive: string;
  /** Of all that follows the stamp in the prelude. */
  sha256: string;
  files: number;
  packages: number;
  signature: 'valid' | 'not checked' | 'none';
}

/** Checks every byte of an archive. Throws a BootPackError that names what is wrong. */
export async function verify(file: string, options: VerifyOptions = {}): Promise<VerifyResult> {
  const key = options.key === undefined ? undefined : readKey('public', options.key);
  return withArchiveFile(file, (archive) => {
    const nodes = checkStructure(archive);
    checkBytes(archive);
    if (key) checkSignature(archive, [key]);
    // The digest shows that nothing changed since the build. These show that what was built is sound.
    checkEntries(archive);
    // A bill that is missing, or has any other shape, vouches for no package.
    const digests = attempt(() => {
      const { components }: BillOfMaterials = JSON.parse(archive.read(BILL_OF_MATERIALS).toString());
      return new Map(components.map((each) => [each['bom-ref'], each.hashes[0].content]));
    });
    const records = archive.index.all().filter((record) => record.kind === 'package');
    const digestOf = oncePerZip((record) => sha256Of(archive.packageBlock(record)));
    const changed = records.find((record) => digestOf(record) !== digests?.get(record.path));
    if (changed) throw damaged(archive.packageBlock(changed), 'it does not match its SHA-256 digest');
    const { sha256, signature } = archive.stamp;
    const files = nodes.filter(({ kind }) => kind === 'file').length;
    return {
      archive: file,
      sha256,
      files,
      packages: records.length,
      signature: key ? 'valid' : signature ? 'not checked' : 'none',
    };
  });
}
