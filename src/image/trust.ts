// Whom TLS believes, and where it may be done without.
import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import tls from 'node:tls';
import { attempt, BootPackError, codeOf, messageOf } from '../../launcher/base/errors.ts';
import { textIn } from '../../launcher/base/fs.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { listFolder } from '../common/files.ts';
import { dockerFolder, podmanFolder } from './credentials.ts';
import { bareHostname, isLoopback, parseHost } from './reference.ts';

export interface TrustOptions {
  /** Hosts, with their ports, that may speak plain HTTP or show any certificate. */
  insecureRegistry?: string | string[];
  /** Files with the certificates of private authorities. */
  registryCa?: string | string[];
}

/** Where Linux keeps what `update-ca-certificates` and its like have gathered. */
const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];
const PEM_CERTIFICATE = /-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g;

const badCertificate = (message: string, remedy: string): BootPackError =>
  new BootPackError('BOOTPACK_BAD_CERTIFICATE', message, remedy);

function readFile(file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw badCertificate(`cannot read ${file} (${codeOf(error)})`, 'Check its path, and that you may read it.');
  }
}

/** PEM, or DER as Windows exports it. Node would pass over a file with neither in silence. */
function certificatesIn(file: string): string[] {
  const bytes = readFile(file);
  const blocks = decodeText(bytes)
    .replace(/[ \t]*(\r\n?|\n)\s*/g, '\n')
    .match(PEM_CERTIFICATE) ?? [bytes];
  // OpenSSL has many codes for what it cannot read.
  const certificates = attempt(() => blocks.map((block) => new X509Certificate(block).toString()));
  if (certificates) return certificates;
  throw badCertificate(`${file} holds no certificate, or a damaged one`, "Give the authority's certificate as PEM.");
}

/** Node's own, and the system's, which Docker uses. Node has itself warned of a variable that names no file. */
function usualAuthorities(): string[] {
  const { NODE_EXTRA_CA_CERTS, SSL_CERT_FILE } = process.env;
  const files = [NODE_EXTRA_CA_CERTS, SSL_CERT_FILE || SYSTEM_BUNDLES.find((file) => fs.existsSync(file))];
  const inFiles = files.flatMap((file) => (file && textIn(file)?.match(PEM_CERTIFICATE)) || []);
  // From Node 22.15, which also knows the stores of macOS and Windows.
  const { getCACertificates } = tls as { getCACertificates?: (kind: string) => string[] };
  return [...new Set([...tls.rootCertificates, ...inFiles, ...(getCACertificates?.('system') ?? [])])];
}

/** What Docker and Podman keep for one registry: NAME.crt for an authority, NAME.cert and NAME.key for a client. */
function filesForHost(host: string): string[] {
  const owners = [
    dockerFolder(),
    podmanFolder(),
    ...(os.platform() === 'win32' ? [] : ['/etc/docker', '/etc/containers']),
  ];
  return owners
    .map((owner) => path.join(owner, 'certs.d', os.platform() === 'win32' ? host.replaceAll(':', '') : host))
    .filter((folder) => fs.existsSync(folder))
    .flatMap((folder) => listFolder(folder).map(({ name }) => path.join(folder, name)));
}

export class Trust {
  readonly #insecure: string[];
  readonly #authorities: string[];
  readonly #contexts = new Map<string, tls.SecureContext>();

  constructor({ insecureRegistry = [], registryCa = [] }: TrustOptions) {
    this.#insecure = [insecureRegistry].flat().map(parseHost);
    this.#authorities = [registryCa].flat().flatMap(certificatesIn);
  }

  /** A host that was named without a port stands for the usual ones. */
  isInsecure({ protocol, host }: URL): boolean {
    return this.#insecure.some((named) => new URL(`${protocol}//${named}`).host === host);
  }

  /** Plain HTTP is for this machine and for named hosts. A registry elsewhere may not steer requests to this machine. */
  allows(url: URL, registry: URL): boolean {
    if (url.protocol !== 'http:') return url.protocol === 'https:';
    return this.isInsecure(url) || (isLoopback(url.hostname) && isLoopback(registry.hostname));
  }

  /** For the many hosts that have no files of their own, one context serves. */
  contextFor({ host }: URL): tls.SecureContext {
    const files = filesForHost(host);
    const key = files.join('\0');
    if (!this.#contexts.has(key)) this.#contexts.set(key, this.#createContext(files));
    return this.#contexts.get(key)!;
  }

  optionsFor(url: URL): tls.ConnectionOptions {
    return {
      secureContext: this.contextFor(url),
      // Through a tunnel, Node would check an IP address's certificate against the proxy's name.
      checkServerIdentity: (_name, certificate) => tls.checkServerIdentity(bareHostname(url), certificate),
      ...(this.isInsecure(url) && { rejectUnauthorized: false }),
    };
  }

  #createContext(files: string[]): tls.SecureContext {
    const own = files.filter((file) => file.endsWith('.crt')).flatMap(certificatesIn);
    const ca = [...usualAuthorities(), ...this.#authorities, ...own];
    const client = files.find((file) => file.endsWith('.cert'));
    if (!client) return tls.createSecureContext({ ca });
    const [cert, key] = [client, client.replace(/cert$/, 'key')].map(readFile);
    try {
      return tls.createSecureContext({ ca, cert, key });
    } catch (error) {
      throw badCertificate(
        `cannot use ${client}: ${messageOf(error)}`,
        'Put its key beside it, as PEM with no password.',
      );
    }
  }
}
