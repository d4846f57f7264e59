import { IMAGE_TAR_OWNER } from '../common/earlier-outputs.ts';
import { replaceFile } from '../common/replace-file.ts';
import { type Bytes, bytesOf } from '../common/spool.ts';
import { blobsOf, type Image } from './assemble.ts';
import { inDockerFormat } from './docker-format.ts';
import { type Blob, MEDIA_TYPES, type Platform, REFERENCE_NAME, splitDigest } from './oci.ts';
import { formatReference, type Reference } from './reference.ts';
import { ManifestRefusal, type RegistryAccess, Repository } from './registry.ts';
import { type TarEntry, tarOf } from './tar.ts';

const pathOf = ({ descriptor }: Blob): string => ['blobs', ...splitDigest(descriptor.digest)].join('/');

/** An OCI layout in a tar, with the manifest.json that `docker load` reads. That names one platform: `local`, if it is there. */
export async function writeTarball(
  image: Image,
  references: Reference[],
  file: string,
  local: Platform,
): Promise<void> {
  const manifests = references.map((reference) => ({
    ...image.top.descriptor,
    annotations: { [REFERENCE_NAME]: reference.tag, 'io.containerd.image.name': formatReference(reference) },
  }));
  const { config, layers } =
    image.images.find(({ platform }) => platform.architecture === local.architecture) ?? image.images[0];
  const json = (document: object): Bytes => bytesOf(Buffer.from(JSON.stringify(document)));
  const files = new Map([
    ['oci-layout', json({ imageLayoutVersion: '1.0.0' })],
    ['index.json', json({ schemaVersion: 2, mediaType: MEDIA_TYPES.index, manifests })],
    [
      'manifest.json',
      json([{ Config: pathOf(config), RepoTags: references.map(formatReference), Layers: layers.map(pathOf) }]),
    ],
  ]);
  for (const blob of [image.top, ...image.images.map(({ manifest }) => manifest), ...blobsOf(image)]) {
    files.set(pathOf(blob), await blob.load());
  }

  const entries = [...files].map(([path, bytes]): TarEntry => {
    return {
      path,
      type: 'File',
      mode: 0o644,
      uname: IMAGE_TAR_OWNER,
      size: bytes.length,
      chunks: () => bytes.chunks(),
    };
  });
  replaceFile(file, { chunks: () => tarOf(entries, 0) }, 0o666);
}

export interface Pushed {
  /** The image as the registries have it. */
  image: Image;
  /** How many blobs were sent, and how many the registries had. */
  counts: { sent: number; reused: number };
}

/** `mayConvert`: if a registry refuses the manifests, all get them in Docker's format, so that the image has one digest. */
export async function push(
  image: Image,
  references: Reference[],
  access: RegistryAccess,
  mayConvert: boolean,
): Promise<Pushed> {
  const counts = { sent: 0, reused: 0 };
  const blobs = blobsOf(image);
  const targets = new Map<string, { repository: Repository; tags: string[] }>();
  for (const reference of references) {
    const mountsFrom = blobs.flatMap(({ origin }) =>
      origin?.host === reference.host && origin.repository !== reference.repository ? origin.repository : [],
    );
    const repository = new Repository(reference, 'pull,push', access, [...new Set(mountsFrom)]);
    if (!targets.has(repository.name)) targets.set(repository.name, { repository, tags: [] });
    targets.get(repository.name)!.tags.push(reference.tag);
  }
  for (const { repository } of targets.values()) {
    for (const blob of blobs) counts[(await repository.putBlob(blob)) ? 'sent' : 'reused']++;
  }

  const publish = async (published: Image): Promise<Pushed> => {
    for (const { repository, tags } of targets.values()) {
      for (const { manifest } of published.images) {
        if (manifest !== published.top) await repository.putManifest(manifest, manifest.descriptor.digest);
      }
      // Last, so that a tag never names an image with parts missing.
      for (const tag of tags) await repository.putManifest(published.top, tag);
    }
    return { image: published, counts };
  };
  try {
    return await publish(image);
  } catch (error) {
    // Where the tag is at fault, another format would only move the tags that were set already.
    if (!(error instanceof ManifestRefusal) || !mayConvert || /TAG_INVALID|immutab/i.test(error.message)) throw error;
    return publish(inDockerFormat(image));
  }
}
