import path from 'node:path';
import type { Source, TaskOptions } from '../tasks/pack.ts';
import { BlobCache } from './blob-cache.ts';
import { HttpClient } from './http.ts';
import type { RegistryAccess } from './registry.ts';
import { Trust, type TrustOptions } from './trust.ts';

/** The way to registries, for the length of one command. Flags add to the settings. */
export function openAccess(
  { project }: Source,
  { insecureRegistry = [], registryCa = [], signal, onProgress }: TrustOptions & TaskOptions,
  spoolFolder: string,
): RegistryAccess & { close(): void } {
  // A published package has no say in whom this machine trusts.
  const settings = project.isPublished ? undefined : project.settings.image;
  const trust = new Trust({
    insecureRegistry: [insecureRegistry, settings?.insecureRegistry ?? []].flat(),
    registryCa: [registryCa, settings?.registryCa?.map((file) => path.resolve(project.folder, file)) ?? []].flat(),
  });
  const [client, cache] = [new HttpClient(spoolFolder, signal, trust), new BlobCache()];
  return { client, cache, onProgress, close: () => (client.close(), cache.close()) };
}
