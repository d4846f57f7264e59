import path from 'node:path';
import type { Plan } from '../plan/plan-types.ts';
import { badSetting } from '../settings/setting-readers.ts';
import type { Settings } from '../settings/settings.ts';
import type { BaseImage } from './base.ts';
import { entryPointOf, INCLUDED_NODE_FOLDER } from './entry-point.ts';
import { LABEL_PREFIX, standardLabels } from './labels.ts';
import { APP_ROOT, type Layer, type Owner } from './layer.ts';
import { type Blob, type ImageConfig, jsonBlob, MEDIA_TYPES, type Platform } from './oci.ts';

export type ImageSettings = NonNullable<Settings['image']>;

export interface PlatformImage {
  platform: Platform;
  annotations: Record<string, string>;
  manifest: Blob;
  config: Blob;
  layers: Blob[];
}

export interface Image {
  /** The one manifest, or the index of several. */
  top: Blob;
  images: PlatformImage[];
}

/** The `node` user of the official images. Numeric, so that Kubernetes can tell that it is not root. */
export const DEFAULT_ID = 1000;
/** What container runtimes use when an image sets none. */
export const DEFAULT_PATH = '/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin';

export function exposedPorts({ ports = [] }: ImageSettings): Record<string, object> {
  const entries = ports.map((port) => {
    const [, number, protocol = 'tcp'] = /^(\d{1,5})(?:\/(tcp|udp|sctp))?$/.exec(port) ?? [];
    if (!(Number(number) >= 1 && Number(number) <= 65535)) {
      throw badSetting('bootpack.image.ports', 'ports such as 3000 or "53/udp"', port);
    }
    return [`${Number(number)}/${protocol}`, {}];
  });
  return Object.fromEntries(entries);
}

const givenUser = (settings: ImageSettings, base: BaseImage): string =>
  base.numericUser ?? settings.user ?? base.config.config?.User ?? '';

/** Whether boot-pack chooses the user, since the base's is root. */
export const picksUser = (settings: ImageSettings, base: BaseImage): boolean =>
  settings.user === undefined && /^(root|0|)(:|$)/.test(givenUser(settings, base));

export const userOf = (settings: ImageSettings, base: BaseImage): string =>
  picksUser(settings, base) ? `${DEFAULT_ID}:${DEFAULT_ID}` : givenUser(settings, base);

/** The one owner that suits the user of every platform's image, if there is one. */
export function ownerFor(settings: ImageSettings, bases: BaseImage[]): Owner {
  const users = new Set(bases.map((base) => userOf(settings, base).replace(/^root\b/, '0')));
  const [, uid] = (users.size === 1 && /^(\d+)(:|$)/.exec([...users][0])) || [];
  return uid === undefined ? undefined : Number(uid);
}

function runtimeConfig(
  plan: Plan,
  settings: ImageSettings,
  base: BaseImage,
  labels: Record<string, string>,
): ImageConfig['config'] {
  const inherited = base.config.config ?? {};
  const env = new Map((inherited.Env ?? []).map((pair) => pair.split(/=(.*)/s, 2) as [string, string]));
  for (const [name, value] of Object.entries(settings.env ?? {})) env.set(name, value);
  if (plan.manifest.runtime) env.set('PATH', `${INCLUDED_NODE_FOLDER}:${env.get('PATH') ?? DEFAULT_PATH}`);
  // The base's standard labels describe the base.
  const otherLabels = Object.entries(inherited.Labels ?? {}).filter(([key]) => !key.startsWith(LABEL_PREFIX));
  return {
    ...inherited,
    User: userOf(settings, base),
    Env: [...env].map((pair) => pair.join('=')),
    Entrypoint: entryPointOf(plan, settings.entrypoint, base),
    Cmd: undefined,
    WorkingDir: path.posix.join(APP_ROOT, plan.manifest.project ?? ''),
    ExposedPorts: { ...inherited.ExposedPorts, ...exposedPorts(settings) },
    Labels: { ...Object.fromEntries(otherLabels), ...labels, ...settings.labels },
  };
}

function platformImage(plan: Plan, settings: ImageSettings, base: BaseImage, own: Layer[]): PlatformImage {
  const created = new Date((plan.manifest.timestamp ?? 0) * 1000).toISOString().replace('.000', '');
  const {
    os,
    architecture,
    variant,
    'os.version': osVersion,
    'os.features': osFeatures,
    rootfs,
    history,
  } = base.config;
  const platform = { architecture, os, variant, 'os.version': osVersion, 'os.features': osFeatures };
  const annotations = standardLabels(plan, base, created, settings.labels);
  const config = jsonBlob(MEDIA_TYPES.config, 'the configuration', {
    created,
    ...platform,
    config: runtimeConfig(plan, settings, base, annotations),
    rootfs: { type: 'layers', diff_ids: [...rootfs.diff_ids, ...own.map(({ diffId }) => diffId)] },
    history: [
      ...(history ?? base.layers.map(() => ({}))),
      ...own.map(({ label }) => ({ created, created_by: `boot-pack: ${label}` })),
    ],
  });
  const layers = [...base.layers, ...own];
  const document = {
    schemaVersion: 2,
    mediaType: MEDIA_TYPES.manifest,
    config: config.descriptor,
    layers: layers.map((each) => each.descriptor),
    annotations,
  };
  return {
    platform,
    annotations,
    manifest: jsonBlob(MEDIA_TYPES.manifest, 'the manifest', document),
    config,
    layers,
  };
}

/** One archive's layers, and the bases that they go on. */
export interface Stack {
  plan: Plan;
  bases: BaseImage[];
  layers: Layer[];
}

export function assembleImage(stacks: Stack[], settings: ImageSettings): Image {
  const images = stacks.flatMap(({ plan, bases, layers }) =>
    bases.map((base) => platformImage(plan, settings, base, layers)),
  );
  if (images.length === 1) return { top: images[0].manifest, images };
  const manifests = images.map(({ manifest, platform }) => ({ ...manifest.descriptor, platform }));
  // Registries show those of the index. Each platform has a base of its own.
  const annotations = {
    ...images[0].annotations,
    [`${LABEL_PREFIX}base.name`]: undefined,
    [`${LABEL_PREFIX}base.digest`]: undefined,
  };
  const index = { schemaVersion: 2, mediaType: MEDIA_TYPES.index, manifests, annotations };
  return { top: jsonBlob(MEDIA_TYPES.index, 'the index', index), images };
}

/** Each layer and configuration once. */
export function blobsOf({ images }: Image): Blob[] {
  const all = images.flatMap(({ layers, config }) => [...layers, config]);
  return [...new Map(all.map((blob) => [blob.descriptor.digest, blob])).values()];
}
