import { createHash, createPublicKey, type KeyObject, verify } from 'node:crypto';
import { BootPackError } from '../base/errors.ts';
import { type Block, chunksOf } from '../zip/block.ts';
import type { ZipArchive } from './archive.ts';
import { signedMessage } from './stamp.ts';

export function sha256Of(block: Block, ranges = [[0, block.size]]): string {
  const hash = createHash('sha256');
  for (const [start, end] of ranges) for (const chunk of chunksOf(block, start, end)) hash.update(chunk);
  return hash.digest('hex');
}

export const matchesStamp = ({ block, stamp: { start, end, sha256 } }: ZipArchive): boolean =>
  sha256Of(block, [
    [0, start],
    [end, block.size],
  ]) === sha256;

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
