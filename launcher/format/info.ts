import type { Attributes } from './manifest.ts';

/** What a packed app finds at `process.bootpack`. */
export interface BootPackInfo {
  archive: string;
  manifest: Attributes;
  buildInfo: Record<string, unknown>;
  plugins: { name: string; version: string | undefined; manifest: Attributes; archive: string }[];
  /** Writes a packed file or folder to disk, and returns its path there. */
  unpack(path: string | URL): string;
}
