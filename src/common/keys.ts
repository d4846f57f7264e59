import { createPrivateKey, createPublicKey, type KeyObject } from 'node:crypto';
import fs from 'node:fs';
import { BootPackError, messageOf } from '../../launcher/base/errors.ts';
import { decodeText } from '../../launcher/base/text.ts';

const HOW_TO_MAKE_ONE =
  'Make a pair with "openssl genpkey -algorithm ed25519 -out private.pem" and "openssl pkey -in private.pem -pubout -out public.pem".';

/** `source` is a PEM file, or PEM text. */
export function readKey(kind: 'private' | 'public', source: string): KeyObject {
  const isText = source.includes('-----BEGIN');
  const refuse = (problem: string): never => {
    throw new BootPackError(
      'BOOTPACK_BAD_KEY',
      `${isText ? 'the given text' : source} is not an Ed25519 ${kind} key: ${problem}`,
      HOW_TO_MAKE_ONE,
    );
  };
  let key: KeyObject;
  try {
    key = (kind === 'private' ? createPrivateKey : createPublicKey)(
      isText ? source : decodeText(fs.readFileSync(source)),
    );
  } catch (error) {
    const isUnreadable = (error as NodeJS.ErrnoException).syscall !== undefined;
    return refuse(isUnreadable ? messageOf(error) : `it is not an unencrypted ${kind} key in PEM form`);
  }
  return key.asymmetricKeyType === 'ed25519' ? key : refuse(`its type is ${key.asymmetricKeyType}`);
}

export const encodeKey = (key: KeyObject): string => key.export({ format: 'der', type: 'spki' }).toString('base64');
