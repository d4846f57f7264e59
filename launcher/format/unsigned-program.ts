// Signing a Windows executable changes two fields of its headers. The stamp's digest is of the file without that.
import { bufferBlock } from '../zip/block.ts';
import { readProgram } from './windows-program.ts';

/** From the start of the optional header. */
export const CHECKSUM_FIELD = 64;

/**
 * Changes the bytes in place. The checksum becomes a mark, and not zero, so that no file whose launcher expects the
 * archive to end with the file can match in this form.
 */
export function asUnsigned(program: Buffer): Buffer {
  const { header, signatureField } = readProgram(bufferBlock('the program', program));
  program.write('BOOT', header + CHECKSUM_FIELD);
  return program.fill(0, signatureField, signatureField + 8);
}
