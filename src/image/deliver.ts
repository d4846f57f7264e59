import { IMAGE_TAR_OWNER } from '../common/earlier-outputs.ts';
import { replaceFile } from '../common/replace-file.ts';
import { type Bytes, bytesOf } from '../common/spool.ts';
import { blobsOf, type Image } from './assemble.ts';
import { type Blob, MEDIA_TYPES, type Platform, REFERENCE_NAME, splitDigest } from './oci.ts';
import { formatReference, type Reference } from './reference.ts';
import { type RegistryAccess, Repository } from './registry.ts';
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

/** Returns how many blobs were sent, and how many the registry had. */
export async function push(
  image: Image,
  references: Reference[],
  access: RegistryAccess,
): Promise<{ sent: number; reused: number }> {
  const counts = { sent: 0, reused: 0 };
  const repositories = new Map<string, Repository>();
  for (const reference of references) {
    const key = `${reference.host}/${reference.repository}`;
    let repository = repositories.get(key);
    if (!repository) {
      repositories.set(key, (repository = new Repository(reference, 'pull,push', access)));
      for (const blob of blobsOf(image)) counts[(await repository.putBlob(blob)) ? 'sent' : 'reused']++;
      for (const { manifest } of image.images) {
        if (manifest !== image.top) await repository.putManifest(manifest, manifest.descriptor.digest);
      }
    }
    // Last, so that a tag never names an image with parts missing.
    await repository.putManifest(image.top, reference.tag);
  }
  return counts;
}
