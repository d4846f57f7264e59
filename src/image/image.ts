import os from 'node:os';
import { BootPackError } from '../../launcher/base/errors.ts';
import { projectFiles } from '../../launcher/tools/project-files.ts';
import { checkReplaceable, realPathOf } from '../archive/output.ts';
import type { Notices, Warning } from '../common/notices.ts';
import { existingFolderOf } from '../common/replace-file.ts';
import { Spool } from '../common/spool.ts';
import { parseTarget } from '../packages/targets.ts';
import type { Plan } from '../plan/plan-types.ts';
import { pack, type Source, type TaskOptions, withArchive, withSource } from '../tasks/pack.ts';
import type { TrainingResult } from '../training/train.ts';
import { openAccess } from './access.ts';
import { assembleImage, exposedPorts, ownerFor } from './assemble.ts';
import { type BaseImage, baseImageFor, openBase } from './base.ts';
import { checkBases, type CheckedBase } from './check-base.ts';
import { push, writeTarball } from './deliver.ts';
import { inDockerFormat } from './docker-format.ts';
import { type Layer, writeLayer } from './layer.ts';
import { describePlatform, linuxOn, type Platform } from './oci.ts';
import { formatReference, furtherReference, parseReference, type Reference } from './reference.ts';
import type { TrustOptions } from './trust.ts';

export interface ImageOptions extends TaskOptions, TrustOptions {
  /** As for `build`. */
  project?: string;
  /** A registry reference, or `oci:DIR[:TAG]`. */
  base?: string;
  /** The image's reference, then any further tags or references. */
  tag?: string | string[];
  /** A tarball to write. Give this, `push`, or both. */
  output?: string;
  push?: boolean;
  /** The media types. By default OCI's, and Docker's for a registry that refuses those. */
  format?: 'oci' | 'docker';
  platforms?: string[];
  startModule?: string;
  script?: string;
  slim?: boolean;
  train?: boolean;
}

export interface ImageResult {
  references: string[];
  digest: string;
  platforms: string[];
  /** The layers that boot-pack adds to the base. */
  layers: { name: string; digest: string; size: number }[];
  output: string | undefined;
  pushed: { sent: number; reused: number } | undefined;
  /** Files of the project that were left out as secrets. */
  secrets: string[];
  training: TrainingResult | undefined;
  notes: string[];
  warnings: Warning[];
}

const wrongUsage = (message: string, remedy: string): BootPackError =>
  new BootPackError('BOOTPACK_USAGE', message, remedy);

function referencesOf({ project }: Source, options: ImageOptions): Reference[] {
  const { tag, tags = [] } = project.settings.image ?? {};
  const [first, ...further] = [options.tag ?? tag ?? []].flat();
  if (!first) throw wrongUsage('the image has no name', 'Give --tag REF, or set bootpack.image.tag.');
  const main = parseReference(first);
  const references = [main, ...[...further, ...tags].map((text) => furtherReference(main, text))];
  if (references.some(({ digest }) => digest)) {
    throw wrongUsage('a tag cannot hold a digest', 'Leave out the "@sha256:" part.');
  }
  return [...new Map(references.map((reference) => [formatReference(reference), reference])).values()];
}

/** Narrows the project's platforms to Linux. A machine that is not Linux has to fetch Linux's packages. */
function choosePlatforms({ project: { settings } }: Source): Platform[] {
  const given = settings.platforms?.length ? settings.platforms : undefined;
  const targets = (given ?? [`linux-${process.arch}`]).map(parseTarget).filter((target) => target.os === 'linux');
  if (targets.length === 0) {
    throw wrongUsage('none of the platforms is Linux', 'Add one, such as --platform linux-x64.');
  }
  if (given || process.platform !== 'linux') settings.platforms = targets.map(({ name }) => name);
  return [...new Set(targets.map(({ cpu }) => cpu))].map(linuxOn);
}

function reviewTraining({ node }: TrainingResult, bases: CheckedBase[], notices: Notices): void {
  const trainedFor = `Node ${node} on ${process.platform}/${linuxOn(process.arch).architecture}`;
  for (const { config, nodeVersion: version = node } of bases) {
    const runsOn = `Node ${version} on ${config.os}/${config.architecture}`;
    if (runsOn === trainedFor) continue;
    const message = `the training is for ${trainedFor}, so the image with ${runsOn} will start without it`;
    notices.warn('BOOTPACK_TRAINING_UNFIT', message, "Run boot-pack with the base's Node, on its platform.");
  }
}

async function imageOf(source: Source, options: ImageOptions): Promise<ImageResult> {
  const { settings, folder, notices } = source.project;
  const base = options.base ?? settings.image?.base;
  if (!base) {
    throw wrongUsage('the image has no base', 'Give --base REF, such as node:24-slim, or set bootpack.image.base.');
  }
  const references = referencesOf(source, options);
  const platforms = choosePlatforms(source);
  exposedPorts(settings.image ?? {});
  const output = options.output === undefined ? undefined : realPathOf(options.output);
  const review = ({ folders }: Pick<Plan, 'folders'>): void => void (output && checkReplaceable(output, folders));
  review({ folders: [folder] });

  const spoolFolder = output ? existingFolderOf(output) : os.tmpdir();
  const access = openAccess(source, options, spoolFolder);
  const resources: { close(): void }[] = [access];
  try {
    const baseSource = await openBase(base, access);
    const unchecked: BaseImage[] = [];
    for (const platform of platforms) unchecked.push(await baseImageFor(baseSource, platform));
    const neverPacked = [output, baseSource.folder].flatMap((file) => (file ? realPathOf(file) : []));
    const [plan, archive, training] = await pack(source, { ...options, neverPacked, spoolFolder, review });
    resources.push(archive);
    const bases = await checkBases(plan, unchecked, { settings: settings.image ?? {}, signal: options.signal });
    if (training) reviewTraining(training, bases, notices);

    const layers: Layer[] = [];
    const stamp = {
      timestamp: plan.manifest.timestamp,
      owner: ownerFor(settings.image ?? {}, bases),
    };
    await withArchive(archive, spoolFolder, async (opened) => {
      for (const [name, files] of projectFiles(opened, true)) {
        if (files.length === 0) continue;
        const spool = new Spool(spoolFolder);
        resources.push(spool);
        layers.push(await writeLayer(name, files, stamp, spool));
        options.signal?.throwIfAborted();
      }
    });
    const format = options.format ?? settings.image?.format;
    let assembled = assembleImage(plan, settings.image ?? {}, bases, layers);
    if (format === 'docker') assembled = inDockerFormat(assembled);
    if (output) await writeTarball(assembled, references, output, linuxOn(process.arch));
    const pushed = options.push ? await push(assembled, references, access, format === undefined) : undefined;
    if (pushed && pushed.image !== assembled) {
      notices.notes.push("The registry refused OCI's media types, so the digest is that of the image in Docker's.");
    }
    return {
      references: references.map(formatReference),
      digest: (pushed?.image ?? assembled).top.descriptor.digest,
      platforms: assembled.images.map(({ platform }) => describePlatform(platform)),
      layers: layers.map(({ label, descriptor: { digest, size } }) => ({ name: label, digest, size })),
      output,
      pushed: pushed?.counts,
      secrets: notices.leftOut.filter(({ reason }) => reason === 'secret').map(({ name }) => name),
      training,
      notes: notices.notes,
      warnings: notices.warnings,
    };
  } finally {
    resources.forEach((resource) => resource.close());
  }
}

/** Puts a project's layers on a base image, and writes a tarball or pushes to a registry. Needs no Docker. */
export async function image(options: ImageOptions): Promise<ImageResult> {
  if (options.output === undefined && !options.push) {
    throw wrongUsage('the image has nowhere to go', 'Give --output FILE.tar or --push.');
  }
  const { startModule, script, slim, platforms } = options;
  return withSource(
    options.project ?? '.',
    { startModule, startScript: script, slim, platforms, layout: 'app' },
    (source) => imageOf(source, options),
  );
}
