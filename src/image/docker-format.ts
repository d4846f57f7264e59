// The same image under Docker's media types, for registries that take no others.
import { BootPackError } from '../../launcher/base/errors.ts';
import type { Image, PlatformImage } from './assemble.ts';
import { type Blob, type Descriptor, jsonBlob, MEDIA_TYPES } from './oci.ts';

const DOCKER_TYPES: Record<string, string> = {
  [MEDIA_TYPES.config]: 'application/vnd.docker.container.image.v1+json',
  [MEDIA_TYPES.layer]: MEDIA_TYPES.dockerLayer,
  'application/vnd.oci.image.layer.v1.tar': 'application/vnd.docker.image.rootfs.diff.tar',
};

function inDockersTerms({ descriptor, label }: Blob): Descriptor {
  const { mediaType } = descriptor;
  if (mediaType.startsWith('application/vnd.docker.')) return descriptor;
  if (Object.hasOwn(DOCKER_TYPES, mediaType)) return { ...descriptor, mediaType: DOCKER_TYPES[mediaType] };
  const message = `the image needs Docker's format, which has no name for the ${mediaType} of ${label}`;
  throw new BootPackError('BOOTPACK_BAD_IMAGE', message, 'Choose a --base whose layers are compressed with gzip.');
}

/** Docker's manifests have no annotations. The labels say the same. */
function platformImage(image: PlatformImage): PlatformImage {
  const mediaType = MEDIA_TYPES.dockerManifest;
  const document = {
    schemaVersion: 2,
    mediaType,
    config: inDockersTerms(image.config),
    layers: image.layers.map(inDockersTerms),
  };
  return { ...image, manifest: jsonBlob(mediaType, image.manifest.label, document) };
}

/** Only the manifests and the index change, and with them the image's digest. */
export function inDockerFormat(image: Image): Image {
  const images = image.images.map(platformImage);
  if (images.length === 1) return { top: images[0].manifest, images };
  const mediaType = MEDIA_TYPES.dockerIndex;
  const manifests = images.map(({ manifest, platform }) => ({ ...manifest.descriptor, platform }));
  return { top: jsonBlob(mediaType, image.top.label, { schemaVersion: 2, mediaType, manifests }), images };
}
