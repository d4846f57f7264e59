// The checksum in a Windows executable's headers, which is of the whole file.
import { CHECKSUM_FIELD } from '../../launcher/format/unsigned-program.ts';
import { readProgram } from '../../launcher/format/windows-program.ts';
import { bufferBlock } from '../../launcher/zip/block.ts';
import { type Bytes, bytesOf, joinBytes } from '../common/spool.ts';

/** The sum of all 16-bit words, with each carry added back in, and then the length. */
function checksumOf(file: Bytes): number {
  let [sum, position] = [0, 0];
  for (const chunk of file.chunks()) {
    for (let i = 0; i < chunk.length; i++) sum += chunk[i] << (((position + i) & 1) << 3);
    position = (position + chunk.length) & 1;
  }
  return ((sum % 0xffff || 0xffff) + file.length) % 2 ** 32;
}

export function withChecksum(program: Buffer, archive: Bytes): Bytes {
  const at = readProgram(bufferBlock('the program', program)).header + CHECKSUM_FIELD;
  const field = Buffer.alloc(4);
  const file = joinBytes(...[program.subarray(0, at), field, program.subarray(at + 4)].map(bytesOf), archive);
  field.writeUInt32LE(checksumOf(file));
  return file;
}
