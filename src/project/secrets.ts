import path from 'node:path';
import { attempt } from '../../launcher/errors.ts';
import { decodeText } from '../../launcher/start/decode-text.ts';
import { readBytes } from './earlier-outputs.ts';

const SECRET_NAME =
  /^(\.env(\..+)?|\.envrc|\.npmrc|\.netrc|\.git-credentials|id_(rsa|dsa|ecdsa|ed25519)|.+\.(p12|pfx|ppk|jks))$/i;
const SAMPLE = /^\.env\.(.+\.)?(example|sample|template|dist|defaults?|schema)$/i;
/** Code and documents can quote a key's first line without being one. */
const NEVER_A_KEY = /\.([cm]?[jt]sx?|map|mdx?|html?|css|svg|png|jpe?g|gif|webp|woff2?|wasm|node)$/i;
const KEY_TEXT = /(^|"private_key":\s*")-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----|^\s*npmAuth(Token|Ident):/m;
const MAX_KEY_FILE = 64 << 10;

export const hasSecretName = (file: string): boolean =>
  SECRET_NAME.test(path.basename(file)) && !SAMPLE.test(path.basename(file));

export function isSecret(file: string, size: number): boolean {
  if (hasSecretName(file)) return true;
  if (size > MAX_KEY_FILE || NEVER_A_KEY.test(file)) return false;
  return KEY_TEXT.test(attempt(() => decodeText(readBytes(file, size))) ?? '');
}
