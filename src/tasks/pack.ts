// The steps that `build` and `image` share: from what the user names to the bytes of an archive.
import type { KeyObject } from 'node:crypto';
import fs from 'node:fs';
import { BootPackError } from '../../launcher/base/errors.ts';
import { writeFully } from '../../launcher/base/fs.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { PackageCache } from '../archive/package-cache.ts';
import { writeArchive, type WriteOptions, type WrittenArchive } from '../archive/write.ts';
import { Scratch } from '../common/scratch.ts';
import { type Bytes, openNameless } from '../common/spool.ts';
import { thisMachine } from '../packages/targets.ts';
import type { Plan } from '../plan/plan-types.ts';
import { allFiles, planArchive, sizeOf } from '../plan/plan.ts';
import { type Project, readProject } from '../project/project.ts';
import { installPublished, isPublishedInput } from '../project/published-input.ts';
import type { Settings } from '../settings/settings.ts';
import { isSameTarget } from '../standalone/binary.ts';
import { descriptorOf, type IncludedNode } from '../standalone/included-node.ts';
import type { TrainingResult } from '../training/train.ts';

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
    const project = await readProject(
      isPublished ? await installPublished(input, scratch) : input,
      overrides,
      isPublished,
    );
    return await use({ project, scratch });
  } finally {
    scratch.remove();
  }
}

export interface PackRequest extends TaskOptions {
  neverPacked: string[];
  spoolFolder: string;
  signingKey?: KeyObject;
  node?: IncludedNode;
  /** Overrides the setting. */
  train?: boolean;
  /** Sees the plan before anything is written, and may refuse it. */
  review?: (plan: Plan) => void;
}

function wantsTraining({ settings, notices }: Project, { train, node }: PackRequest): boolean {
  const { layout = 'app' } = settings;
  if ((train ?? settings.train) && node && !isSameTarget(node.target, thisMachine())) {
    const message = `the file for ${node.target.name} is not trained, as its Node does not run on this machine`;
    notices.warn('BOOTPACK_TRAINING_UNFIT', message, 'Build it on that platform.');
    return false;
  }
  if (!(train ?? settings.train) || layout === 'app') return Boolean(train ?? settings.train);
  const reason = `the ${layout} layout is not started by the launcher`;
  if (train) throw new BootPackError('BOOTPACK_USAGE', `training is of no use here: ${reason}`, 'Leave out --train.');
  notices.notes.push(`It is not trained, as ${reason}.`);
  return false;
}

export async function pack(
  { project, scratch }: Source,
  request: PackRequest,
): Promise<[Plan, WrittenArchive, TrainingResult | undefined]> {
  const { spoolFolder, signingKey, signal, onProgress, node } = request;
  signal?.throwIfAborted();
  const plan = await planArchive(project, {
    neverPacked: [...request.neverPacked, chooseCache().folder],
    scratch,
    isStandalone: node !== undefined,
  });
  if (node) {
    (await import('../standalone/addons.ts')).checkAddons(plan, node);
    plan.manifest.runtime = descriptorOf(node);
  }
  request.review?.(plan);
  const progress = { step: 'Packing', done: 0, total: sizeOf(allFiles(plan)) };
  const advance = (bytes: number): void => {
    signal?.throwIfAborted();
    onProgress?.({ ...progress, done: (progress.done += bytes) });
  };
  const cache = new PackageCache(project.isPublished ? undefined : project.folder);
  let training: TrainingResult | undefined;
  const train: WriteOptions['train'] = async (untrained, window) => {
    const trainer = await import('../training/train.ts');
    const [bytes, result] = await trainer.train(untrained, window, {
      project,
      scratch,
      signal,
    });
    training = result;
    return bytes;
  };
  const options = {
    spoolFolder,
    signingKey,
    cache,
    advance,
    node,
    train: wantsTraining(project, request) ? train : undefined,
  };
  const archive = await writeArchive(plan, options);
  return [plan, archive, training];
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
