// Tells credentials, which stay out, from files that may hold one and that the app may need.
import path from 'node:path';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { readBytes } from '../common/files.ts';

const SECRET_NAME =
  /^(\.env(\..+)?|\.envrc|\.npmrc|[._]netrc|\.git-credentials|id_(rsa|dsa|ecdsa|ed25519)(_sk)?|.+\.(p12|pfx|ppk|jks))$/i;
const TOOLS_FILE =
  /^(\.(vault-token|s3cfg|boto|pgpass|my\.cnf|mylogin\.cnf|pypirc|terraformrc|dockercfg|sentryclirc|databrickscfg|(bash|zsh|psql|mysql|node_repl)_history)|\.dev\.vars(\..+)?|pgpass\.conf|.+\.(tfstate(\..+)?|tfvars(\.json)?))$/i;
const TOOLS_FOLDER =
  /(^|\/)\.(aws|azure|docker|kube|gnupg|ssh|terraform(\.d)?|oci|gsutil|config\/(gcloud|gh|doctl|rclone|containers))(\/|$)/;
/** Package managers' settings, which are secret only with a token in them. */
const MANAGERS_SETTINGS = /^(\.yarnrc(\.yml)?|\.?bunfig\.toml|\.pnpmrc)$/;
const TOKEN = /_auth|_password|npmAuth|\b(token|password)\s*=|:\/\/[^/\s]+:[^/\s]+@/i;
const SAMPLE = /\.(example|sample|template|dist|defaults?|schema)$/i;
const ENV_SAMPLE = /(^|[._-])(example|sample|template|dist|defaults?|schema)(\.env)?$/i;
const ENV_FILE = /^\.env[-_]|.\.env(\.(local|dev|development|prod|production|staging|test))?$/i;

/** Code and documents can quote a key without being one. */
const CODE_OR_DOCUMENT = /\.([cm]?[jt]sx?|map|mdx?|html?|css|svg)$/i;
const BINARY = /\.(png|jpe?g|gif|webp|avif|ico|woff2?|ttf|wasm|node|gz|br|zip|mp[34])$/i;
const KEY_FILE = /(^|"private_key":\s*")-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----|^\s*npmAuth(Token|Ident):/m;
/** With its body, since code that handles keys has the first line alone. */
const KEY_WITHIN = /-----BEGIN [A-Z ]*PRIVATE KEY( BLOCK)?-----(?:(?!-----)[^]){0,200}?[A-Za-z0-9+/]{40}/;
/** As a Kubernetes secret has it. */
const ENCODED_PEM = /LS0tLS1CRUdJTi[A-Za-z0-9+/]{38}/g;
const MAX_KEY_FILE = 64 << 10;
const MAX_SEARCHED = 256 << 10;

export type Secrecy = 'secret' | 'holds a private key' | 'looks like an environment file';

export const isInToolsFolder = (name: string): boolean => TOOLS_FOLDER.test(name);

export function hasSecretName(file: string): boolean {
  const name = path.basename(file);
  return (SECRET_NAME.test(name) || TOOLS_FILE.test(name)) && !SAMPLE.test(name);
}

const holdsKey = (content: string): boolean =>
  KEY_WITHIN.test(content) ||
  (/"kty"\s*:/.test(content) && /"d"\s*:\s*"[\w-]{40}/.test(content)) ||
  (content.match(ENCODED_PEM) ?? []).some((encoded) => atob(encoded).includes('PRIVATE KEY'));

export function secrecyOf(file: string, size: number): Secrecy | undefined {
  if (hasSecretName(file)) return 'secret';
  const name = path.basename(file);
  const isSearched = size > 0 && size <= MAX_SEARCHED && !BINARY.test(name);
  // A file that cannot be read fails the build when it is packed.
  const content = (isSearched && unless(UNREACHABLE, () => decodeText(readBytes(file, size)))) || '';
  if (MANAGERS_SETTINGS.test(name) && TOKEN.test(content)) return 'secret';
  if (size <= MAX_KEY_FILE && !CODE_OR_DOCUMENT.test(name) && KEY_FILE.test(content)) return 'secret';
  if (holdsKey(content)) return 'holds a private key';
  const isEnvFile = ENV_FILE.test(name) && !ENV_SAMPLE.test(name) && !CODE_OR_DOCUMENT.test(name);
  return isEnvFile ? 'looks like an environment file' : undefined;
}
