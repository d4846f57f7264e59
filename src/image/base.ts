import fs from 'node:fs';
import path from 'node:path';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { withFile } from '../../launcher/base/fs.ts';
import { chunksOf, fileBlock } from '../../launcher/zip/block.ts';
import { type Bytes, bytesOf, sha256 } from '../common/spool.ts';
import * as oci from './oci.ts';
import { formatReference, parseReference } from './reference.ts';
import { type RegistryAccess, Repository } from './registry.ts';

/** One platform's image of the base. */
export interface BaseImage {
  /** Undefined for a folder, whose path means nothing elsewhere. */
  name: string | undefined;
  digest: string;
  config: oci.ImageConfig;
  layers: oci.Blob[];
  /** The image's user by number, where it is given by name and the base has been asked. */
  numericUser?: string;
}

export interface BaseSource {
  label: string;
  name?: string;
  origin?: oci.Blob['origin'];
  /** Of an OCI layout. */
  folder?: string;
  top: Bytes;
  manifest(descriptor: oci.Descriptor): Promise<Bytes>;
  blob(descriptor: oci.Descriptor, label: string): Promise<Bytes>;
}

function fileBytes(file: string): Bytes {
  const { size } = fs.statSync(file);
  const read = (offset: number, length: number): Buffer =>
    withFile(file, 'r', 0, (fd) => fileBlock(file, fd, size).read(offset, length));
  return { length: size, chunks: () => chunksOf({ label: file, size, read }) };
}

async function openLayout(location: string): Promise<BaseSource> {
  const hasIndex = (folder: string): boolean => fs.existsSync(path.join(folder, 'index.json'));
  // Both a folder's path and a tag can hold a colon.
  const splits = [location.length, ...[...location.matchAll(/:/g)].map(({ index }) => index)];
  const end = splits.find((at) => hasIndex(location.slice(0, at)));
  if (end === undefined) {
    throw oci.badImage(`${location} is not an OCI layout: it has no index.json`, 'Write it as oci:DIR or oci:DIR:TAG.');
  }
  const [folder, tag] = [location.slice(0, end), location.slice(end + 1)];
  const blob = async ({ digest }: oci.Descriptor): Promise<Bytes> => {
    const bytes = unless(UNREACHABLE, () => fileBytes(path.join(folder, 'blobs', ...oci.splitDigest(digest))));
    if (!bytes) throw oci.badImage(`${folder} lacks the blob ${digest}`);
    oci.checkDigest(bytes, digest, folder);
    return bytes;
  };

  const { manifests = [] } = oci.parseDocument<oci.ManifestDocument>(
    fileBytes(path.join(folder, 'index.json')),
    folder,
  );
  const tagOf = ({ annotations }: oci.Descriptor): string | undefined => annotations?.[oci.REFERENCE_NAME];
  const tags = [...new Set(manifests.map(tagOf))];
  const wanted = tag || (tags.length > 1 ? 'latest' : tags[0]);
  const chosen = manifests.filter((each) => tagOf(each) === wanted);
  if (chosen.length === 0) {
    throw oci.badImage(
      `${folder} has no image tagged ${wanted}`,
      `Its tags are: ${tags.filter(Boolean).join(', ') || 'none'}.`,
    );
  }
  const top = chosen.length === 1 ? await blob(chosen[0]) : bytesOf(Buffer.from(JSON.stringify({ manifests: chosen })));
  return { label: `oci:${location}`, folder, top, manifest: blob, blob };
}

/** `base` is `oci:DIR[:TAG]` or a registry reference. */
export async function openBase(base: string, access: RegistryAccess): Promise<BaseSource> {
  if (base.startsWith('oci:')) return openLayout(base.slice('oci:'.length));
  const reference = parseReference(base);
  const repository = new Repository(reference, 'pull', access);
  return {
    label: base,
    // A base that is pinned with no tag is not the latest.
    name:
      reference.digest && reference.tag === 'latest'
        ? `${reference.host}/${reference.repository}@${reference.digest}`
        : formatReference(reference),
    origin: reference,
    top: await (reference.digest ? repository.getManifest(reference.digest) : repository.getTagged(reference.tag)),
    manifest: ({ digest }) => repository.getManifest(oci.splitDigest(digest).join(':')),
    blob: (descriptor, label) => repository.getBlob(descriptor, label),
  };
}

const isSame = (a: oci.Platform | undefined, b: oci.Platform): boolean =>
  a?.os === b.os && a.architecture === b.architecture;

/** The base's image for a platform, through as many indexes as lie above it. */
export async function baseImageFor(source: BaseSource, platform: oci.Platform, bytes = source.top): Promise<BaseImage> {
  const lacks = (has: (oci.Platform | undefined)[]): Error => {
    const names = has.flatMap((each) => (each && each.os !== 'unknown' ? oci.describePlatform(each) : []));
    return oci.badImage(
      `the base ${source.label} has no ${oci.describePlatform(platform)} image, only ${names.join(', ')}`,
      'Choose another --base, or another --platform.',
    );
  };
  const document = oci.parseDocument<oci.ManifestDocument>(bytes, source.label);
  if (Array.isArray(document.manifests)) {
    const matching = document.manifests.filter((each) => isSame(each.platform, platform));
    // Of the 32-bit ARM variants, Node needs v7.
    const chosen =
      matching.find((each) => each.platform!.variant === 'v7') ??
      matching[0] ??
      document.manifests.find((each) => !each.platform);
    if (!chosen) throw lacks(document.manifests.map((each) => each.platform));
    return baseImageFor(source, platform, await source.manifest(chosen));
  }
  if (!document.config || !Array.isArray(document.layers)) {
    throw oci.badImage(`${source.label} is not an OCI or Docker image`);
  }
  const config = oci.parseDocument<oci.ImageConfig>(
    await source.blob(document.config, 'the base configuration'),
    source.label,
  );
  if (!isSame(config, platform)) throw lacks([config]);
  if (config.rootfs?.diff_ids?.length !== document.layers.length) {
    throw oci.badImage(`the configuration of ${source.label} does not match its layers`);
  }

  const layers = document.layers.map((descriptor, i): oci.Blob => {
    const { mediaType, digest, size } = descriptor;
    const label = `base layer ${i + 1}`;
    let loading: Promise<Bytes> | undefined;
    return {
      descriptor: {
        mediaType: mediaType === oci.MEDIA_TYPES.dockerLayer ? oci.MEDIA_TYPES.layer : mediaType,
        digest: oci.splitDigest(digest).join(':'),
        size,
      },
      label,
      origin: source.origin,
      load: () => (loading ??= source.blob(descriptor, label)),
    };
  });
  return { name: source.name, digest: `sha256:${sha256(bytes)}`, config, layers };
}
