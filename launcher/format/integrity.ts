import { createHash, createPublicKey, type KeyObject, verify } from 'node:crypto';
import { BootPackError } from '../base/errors.ts';
import { type Block, chunksOf } from '../zip/block.ts';
import type { ZipArchive } from './archive.ts';
import { signedMessage } from './stamp.ts';
import { asUnsigned } from './unsigned-program.ts';

function sha256OfAll(...parts: Iterable<Buffer>[]): string {
  const hash = createHash('sha256');
  for (const part of parts) for (const chunk of part) hash.update(chunk);
  return hash.digest('hex');
}

export const sha256Of = (block: Block): string => sha256OfAll(chunksOf(block));

/** The digest of a Windows executable that cannot be signed is of its headers as they are. */
export function matchesStamp({ block, stamp: { start, end, sha256 } }: ZipArchive): boolean {
  const headers = block.read(0, Math.min(start, 4096));
  const forms = start > 0 ? [asUnsigned(Buffer.from(headers)), headers] : [headers];
  return forms.some(
    (form) => sha256OfAll([form], chunksOf(block, form.length, start), chunksOf(block, end)) === sha256,
  );
}

/** Keys are kept in manifests as base64 of their SubjectPublicKeyInfo. */
export const decodeKey = (key: string): KeyObject =>
  createPublicKey({ key: Buffer.from(key, 'base64'), format: 'der', type: 'spki' });

/** Checks the signature over the stamp. Whether the file matches its stamp is a separate question. */
export function checkSignature({ file, stamp }: ZipArchive, keys: KeyObject[]): void {
  const { sha256, signature } = stamp;
  if (!signature) {
    throw new BootPackError('BOOTPACK_UNSIGNED', `${file} is not signed`, 'Build it with --sign PRIVATE.pem.');
  }
  if (!keys.some((key) => verify(null, signedMessage(sha256), key, Buffer.from(signature, 'hex')))) {
    const remedy = 'It was changed after signing, or signed with another key. Do not run it.';
    throw new BootPackError('BOOTPACK_BAD_SIGNATURE', `${file} has no signature by a trusted key`, remedy);
  }
}
