// The headers of the program that a Windows executable starts with.
import type { Block } from '../zip/block.ts';

export interface Program {
  /** Of its last section. */
  end: number;
  /** Where its optional header starts, and where that has the place and size of an Authenticode signature. */
  header: number;
  signatureField: number;
  /** Where such a signature starts, behind the archive. Zero if there is none. */
  signature: number;
}

export function readProgram(block: Block): Program {
  const bytes = block.read(0, 4096);
  const number = (at: number, size = 4): number => bytes.readUIntLE(at, size);
  const header = number(60) + 24; // 60: offset of the PE signature
  const sections = header + number(header - 4, 2); // -4: size of the optional header; -18: number of sections
  let end = 0;
  for (let at = sections; at < sections + 40 * number(header - 18, 2); at += 40) {
    end = Math.max(end, number(at + 16) + number(at + 20)); // 16: size, 20: offset
  }
  const signatureField = header + (number(header, 2) === 0x20b ? 144 : 128); // 0x20b: a 64-bit program
  return { end, header, signatureField, signature: number(signatureField) };
}
