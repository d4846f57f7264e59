// The steps that `build` and `image` share: from what the user names to the bytes of an archive.
import type { KeyObject } from 'node:crypto';
import fs from 'node:fs';
import { BootPackError } from '../../launcher/base/errors.ts';
import { writeFully } from '../../launcher/base/fs.ts';
import { chooseCache } from '../../launcher/cache/choose-cache.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import type { LauncherWindow } from '../../launcher/format/stub.ts';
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
import type { CheckResult } from '../trial/check.ts';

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
  /** These override the settings. */
  train?: boolean;
  check?: boolean;
  /** Sees the plan before anything is written, and may refuse it. */
  review?: (plan: Plan) => void;
}

const TRIALS = {
  train: { noun: 'training', done: 'trained', unfit: 'BOOTPACK_TRAINING_UNFIT' },
  check: { noun: 'a check', done: 'checked', unfit: 'BOOTPACK_CHECK_SKIPPED' },
} as const;

function wants(trial: keyof typeof TRIALS, { settings, notices }: Project, request: PackRequest): boolean {
  const [{ layout = 'app' }, { node }, { noun, done, unfit }] = [settings, request, TRIALS[trial]];
  if (!(request[trial] ?? settings[trial])) return false;
  if (node && !isSameTarget(node.target, thisMachine())) {
    const message = `the file for ${node.target.name} is not ${done}, as its Node does not run on this machine`;
    notices.warn(unfit, message, 'Build it on that platform.');
    return false;
  }
  if (layout === 'app') return true;
  const reason = `the ${layout} layout is not started by the launcher`;
  if (request[trial]) {
    throw new BootPackError('BOOTPACK_USAGE', `${noun} is of no use here: ${reason}`, `Leave out --${trial}.`);
  }
  notices.notes.push(`It is not ${done}, as ${reason}.`);
  return false;
}

export interface Trials {
  training: TrainingResult | undefined;
  check: CheckResult | undefined;
}

export async function pack(
  { project, scratch }: Source,
  request: PackRequest,
): Promise<[Plan, WrittenArchive, Trials]> {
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
  const trials: Trials = { training: undefined, check: undefined };
  const [isTrained, isChecked] = [wants('train', project, request), wants('check', project, request)];
  const trial = { project, scratch, signal };
  const check = async (bytes: Bytes, window: LauncherWindow): Promise<void> => {
    if (isChecked) trials.check ??= await (await import('../trial/check.ts')).check(bytes, window, trial, plan.native);
  };
  const train: WriteOptions['train'] = async (untrained, window) => {
    // Of an app that does not start, the check has more to say.
    await check(untrained, window);
    const [bytes, result] = await (await import('../training/train.ts')).train(untrained, window, trial);
    trials.training = result;
    return bytes;
  };
  const options = { spoolFolder, signingKey, cache, advance, node, train: isTrained ? train : undefined };
  const archive = await writeArchive(plan, options);
  try {
    await check(archive, archive.window);
  } catch (error) {
    archive.close();
    throw error;
  }
  return [plan, archive, trials];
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
