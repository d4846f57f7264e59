// The documents of the OCI image specification, as far as boot-pack reads and writes them.
import { createHash } from 'node:crypto';
import { BootPackError, parseJson } from '../../launcher/base/errors.ts';
import { type Bytes, bytesOf, sha256 } from '../common/spool.ts';

export const MEDIA_TYPES = {
  index: 'application/vnd.oci.image.index.v1+json',
  manifest: 'application/vnd.oci.image.manifest.v1+json',
  config: 'application/vnd.oci.image.config.v1+json',
  layer: 'application/vnd.oci.image.layer.v1.tar+gzip',
  dockerIndex: 'application/vnd.docker.distribution.manifest.list.v2+json',
  dockerManifest: 'application/vnd.docker.distribution.manifest.v2+json',
  dockerLayer: 'application/vnd.docker.image.rootfs.diff.tar.gzip',
};

export const REFERENCE_NAME = 'org.opencontainers.image.ref.name';
/** Registries must accept manifests up to this size, and nothing sane is larger. */
export const MAX_DOCUMENT_SIZE = 4 << 20;

export interface Platform {
  os: string;
  architecture: string;
  variant?: string;
  'os.version'?: string;
  'os.features'?: string[];
}

export interface Descriptor {
  mediaType: string;
  digest: string;
  size: number;
  platform?: Platform;
  annotations?: Record<string, string>;
}

/** An image manifest, or an index of them. */
export interface ManifestDocument {
  manifests?: Descriptor[];
  config?: Descriptor;
  layers?: Descriptor[];
}

export interface ImageConfig extends Platform {
  created?: string;
  config?: {
    User?: string;
    Env?: string[];
    Entrypoint?: string[];
    Labels?: Record<string, string>;
    ExposedPorts?: object;
    [key: string]: unknown;
  };
  rootfs: { type: string; diff_ids: string[] };
  history?: object[];
}

/** Something to put in an image. A base image's bytes are fetched only if they turn out to be needed. */
export interface Blob {
  descriptor: Descriptor;
  /** What progress calls it. */
  label: string;
  load(): Promise<Bytes>;
  /** A repository that has it already, from which a registry may mount it. */
  origin?: { host: string; repository: string };
}

export function blobOf(mediaType: string, label: string, bytes: Bytes): Blob {
  return {
    descriptor: { mediaType, digest: `sha256:${sha256(bytes)}`, size: bytes.length },
    label,
    load: async () => bytes,
  };
}

export const jsonBlob = (mediaType: string, label: string, document: object): Blob =>
  blobOf(mediaType, label, bytesOf(Buffer.from(JSON.stringify(document))));

export const badImage = (message: string, remedy = 'Check --base.'): BootPackError =>
  new BootPackError('BOOTPACK_BAD_IMAGE', message, remedy);

/** A digest becomes part of a path and of a URL, so its form is checked before any use. */
export function splitDigest(digest: unknown): [algorithm: string, hex: string] {
  const [, algorithm, hex] = /^(sha256|sha512):([0-9a-f]{64}|[0-9a-f]{128})$/.exec(String(digest)) ?? [];
  if (!hex) throw badImage(`"${digest}" is not a digest`);
  return [algorithm, hex];
}

export function matchesDigest(bytes: Bytes, digest: string): boolean {
  const [algorithm, expected] = splitDigest(digest);
  const hash = createHash(algorithm);
  for (const chunk of bytes.chunks()) hash.update(chunk);
  return hash.digest('hex') === expected;
}

export function checkDigest(bytes: Bytes, digest: string, source: string): void {
  if (matchesDigest(bytes, digest)) return;
  throw new BootPackError(
    'BOOTPACK_DIGEST_MISMATCH',
    `what ${source} gave for ${digest} does not match that digest`,
    'The base image is damaged, or was tampered with.',
  );
}

export function parseDocument<T>(bytes: Bytes, source: string): T {
  const document = bytes.length <= MAX_DOCUMENT_SIZE && parseJson(Buffer.concat([...bytes.chunks()]).toString());
  if (typeof document !== 'object' || document === null) {
    throw badImage(`${source} holds a document that is not valid JSON`);
  }
  return document;
}

/** Where Node and OCI name a processor differently. */
const ARCHITECTURES: Record<string, string> = { x64: 'amd64', ia32: '386', ppc64: 'ppc64le' };

export const linuxOn = (cpu: string): Platform => ({ os: 'linux', architecture: ARCHITECTURES[cpu] ?? cpu });

export const cpuOf = ({ architecture }: Platform): string =>
  Object.keys(ARCHITECTURES).find((cpu) => ARCHITECTURES[cpu] === architecture) ?? architecture;

export const describePlatform = ({ os, architecture, variant }: Platform): string =>
  [os, architecture, variant].filter(Boolean).join('/');
