// The steps that `build` and `image` share: from what the user names to the bytes of an archive.
import type { KeyObject } from 'node:crypto';
import fs from 'node:fs';
import { writeFully } from '../../launcher/base/fs.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { PackageCache } from '../archive/package-cache.ts';
import { writeArchive, type WrittenArchive } from '../archive/write.ts';
import { Scratch } from '../common/scratch.ts';
import { type Bytes, openNameless } from '../common/spool.ts';
import type { Plan } from '../plan/plan-types.ts';
import { allFiles, planArchive, sizeOf } from '../plan/plan.ts';
import { type Project, readProject } from '../project/project.ts';
import { installPublished, isPublishedInput } from '../project/published-input.ts';
import type { Settings } from '../settings/settings.ts';

export interface Progress {
  /** Such as "Packing" or "Pushing dependencies". */
  step: string;
  done: number;
  total: number;
}

export interface TaskOptions {
  onProgress?: (progress: Progress) => void;
  /** Stops the work. Whatever was at the output before stays. */
  signal?: AbortSignal;
}

export interface Source {
  project: Project;
  /** It came from a tarball or the registry, and lies in a temporary folder. */
  isPublished: boolean;
  scratch: Scratch;
}

/** Reads a project's folder, a tarball or `npm:NAME`, for the length of one action. */
export async function withSource<T>(
  input: string,
  overrides: Settings,
  use: (source: Source) => Promise<T>,
): Promise<T> {
  const scratch = new Scratch();
  try {
    const isPublished = isPublishedInput(input);
    const project = await readProject(isPublished ? await installPublished(input, scratch) : input, overrides);
    return await use({ project, isPublished, scratch });
  } finally {
    scratch.remove();
  }
}

export interface PackRequest extends TaskOptions {
  neverPacked: string[];
  spoolFolder: string;
  signingKey?: KeyObject;
  /** Sees the plan before anything is written, and may refuse it. */
  review?: (plan: Plan) => void;
}

export async function pack(
  { project, isPublished, scratch }: Source,
  request: PackRequest,
): Promise<[Plan, WrittenArchive]> {
  const { spoolFolder, signingKey, signal, onProgress } = request;
  signal?.throwIfAborted();
  const plan = await planArchive(project, {
    neverPacked: [...request.neverPacked, chooseCache().folder],
    isPublished,
    scratch,
  });
  request.review?.(plan);
  const progress = { step: 'Packing', done: 0, total: sizeOf(allFiles(plan)) };
  const advance = (bytes: number): void => {
    signal?.throwIfAborted();
    onProgress?.({ ...progress, done: (progress.done += bytes) });
  };
  const cache = new PackageCache(isPublished ? undefined : project.folder);
  return [plan, await writeArchive(plan, { spoolFolder, signingKey, cache, advance })];
}

/** Opens an archive that has no file yet, for outputs that are made from one. */
export async function withArchive<T>(
  bytes: Bytes,
  spoolFolder: string,
  use: (archive: ZipArchive) => Promise<T>,
): Promise<T> {
  const fd = openNameless(spoolFolder);
  try {
    for (const chunk of bytes.chunks()) writeFully(fd, chunk);
    return await use(new ZipArchive('the new archive', fd));
  } finally {
    fs.closeSync(fd);
  }
}
