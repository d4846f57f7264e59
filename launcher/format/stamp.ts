import { BootPackError } from '../base/errors.ts';
import type { Block } from '../zip/block.ts';
import { checkFormat } from './manifest.ts';

/** The prelude's second line: what vouches for the rest of the file. */
export interface Stamp {
  directoryCrc: number;
  /** Of every byte after the stamp. */
  sha256: string;
  /** Ed25519, in hexadecimal. */
  signature: string | undefined;
  /** Where the bytes that `sha256` covers begin. */
  end: number;
}

export const STAMP_START = "#!/bin/sh\n':' //; : boot-pack format=";

const STAMP = /^(\d+) directory=([0-9a-f]{8}) sha256=([0-9a-f]{64}) signature=([0-9a-f]{128}|none)\n/;

export function readStamp(block: Block): Stamp {
  const head = block.read(0, Math.min(block.size, 320)).toString('latin1');
  const rest = head.startsWith(STAMP_START) ? head.slice(STAMP_START.length) : '';
  checkFormat(block.label, parseInt(rest) || 0);
  const match = STAMP.exec(rest);
  if (!match || match[1] !== '1') {
    throw new BootPackError(
      'BOOTPACK_NOT_AN_ARCHIVE',
      `${block.label} is not a boot-pack archive, or its prelude is damaged`,
      'Make one with "boot-pack build". A zip tool that rewrites an archive breaks it.',
    );
  }
  return {
    directoryCrc: parseInt(match[2], 16),
    sha256: match[3],
    signature: match[4] === 'none' ? undefined : match[4],
    end: STAMP_START.length + match[0].length,
  };
}

/** What a signature is made over. `sha256` covers the central directory, and so what `directory=` must be. */
export const signedMessage = (sha256: string): Buffer => Buffer.from(`boot-pack archive sha256=${sha256}`);
