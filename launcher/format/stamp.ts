import { BootPackError, unless } from '../base/errors.ts';
import type { Block } from '../zip/block.ts';
import { checkFormat } from './manifest.ts';
import { readProgram } from './windows-program.ts';

/** The prelude's second line: what vouches for the rest of the file. */
export interface Stamp {
  directoryCrc: number;
  /** Of every byte but the stamp's own. */
  sha256: string;
  /** Ed25519, in hexadecimal. */
  signature: string | undefined;
  /** Where the stamp lies. Only in a Windows executable does anything come before it. */
  start: number;
  end: number;
}

export const STAMP_START = "#!/bin/sh\n':' //; : boot-pack format=";

const STAMP = /^(\d+) directory=([0-9a-f]{8}) sha256=([0-9a-f]{64}) signature=([0-9a-f]{128}|none)\n/;

/** The first bytes of an archive, and where they lie: at the start, or after the last section of a Windows program. */
export function readHead(block: Block, length = 320): [head: string, start: number] {
  const textAt = (start: number): string => block.read(start, Math.min(block.size - start, length)).toString('latin1');
  const head = textAt(0);
  const start = head.startsWith('MZ') && unless(['RangeError', 'BootPackError'], () => readProgram(block).end);
  return start && start < block.size ? [textAt(start), start] : [head, 0];
}

export function readStamp(block: Block): Stamp {
  const [head, start] = readHead(block);
  const rest = head.startsWith(STAMP_START) ? head.slice(STAMP_START.length) : '';
  checkFormat(block.label, parseInt(rest) || 0);
  const match = STAMP.exec(rest);
  if (!match || match[1] !== '1') {
    const message = `${block.label} is not a boot-pack archive, or its prelude is damaged`;
    const remedy = 'Make one with "boot-pack build". A zip tool that rewrites an archive breaks it.';
    throw new BootPackError('BOOTPACK_NOT_AN_ARCHIVE', message, remedy);
  }
  return {
    directoryCrc: parseInt(match[2], 16),
    sha256: match[3],
    signature: match[4] === 'none' ? undefined : match[4],
    start,
    end: start + STAMP_START.length + match[0].length,
  };
}

/** What a signature is made over. `sha256` covers the central directory, and so what `directory=` must be. */
export const signedMessage = (sha256: string): Buffer => Buffer.from(`boot-pack archive sha256=${sha256}`);
