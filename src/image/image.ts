import os from 'node:os';
import { BootPackError } from '../../launcher/base/errors.ts';
import { checkReplaceable, realPathOf } from '../archive/output.ts';
import type { Warning } from '../common/notices.ts';
import { existingFolderOf } from '../common/replace-file.ts';
import { parseTarget } from '../packages/targets.ts';
import type { Plan } from '../plan/plan-types.ts';
import { type PackRequest, type Source, type TaskOptions, type Trials, withSource } from '../tasks/pack.ts';
import { isStandalone, nodeFor, type StandaloneOptions, targetsOf } from '../tasks/standalone.ts';
import { openAccess } from './access.ts';
import { assembleImage, exposedPorts } from './assemble.ts';
import { type BaseImage, baseImageFor, openBase } from './base.ts';
import { push, writeTarball } from './deliver.ts';
import { inDockerFormat } from './docker-format.ts';
import { describePlatform, linuxOn, type Platform } from './oci.ts';
import { formatReference, furtherReference, parseReference, type Reference } from './reference.ts';
import { stackOf } from './stack.ts';
import type { TrustOptions } from './trust.ts';

export interface ImageOptions extends TaskOptions, TrustOptions, StandaloneOptions {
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
  check?: boolean;
}

export interface ImageResult extends Trials {
  references: string[];
  digest: string;
  platforms: string[];
  /** The layers that boot-pack adds to the base. */
  layers: { name: string; digest: string; size: number }[];
  output: string | undefined;
  pushed: { sent: number; reused: number } | undefined;
  /** Files of the project that were left out as secrets. */
  secrets: string[];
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

/** One archive serves all platforms, unless it includes a Node: then each has its own. */
async function stacksOf(
  source: Source,
  options: ImageOptions,
  request: PackRequest,
  bases: BaseImage[],
  resources: { close(): void }[],
): Promise<Awaited<ReturnType<typeof stackOf>>[]> {
  if (!isStandalone(source, options)) return [await stackOf(source, request, bases, resources)];
  const { settings } = source.project;
  const [targets, hasPlatforms] = [targetsOf(source), Boolean(settings.platforms?.length)];
  if (targets.length > bases.length) {
    throw wrongUsage(
      'an image can include one Node for each processor',
      'Name either the -musl platform or the other.',
    );
  }
  const stacks = [];
  for (const [i, target] of targets.entries()) {
    if (hasPlatforms) settings.platforms = [target.name];
    const node = await nodeFor(source, options, target);
    stacks.push(await stackOf(source, { ...request, node }, [bases[i]], resources));
  }
  return stacks;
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
    const neverPacked = [output, baseSource.folder, options.runtime].flatMap((file) => (file ? realPathOf(file) : []));
    const stacks = await stacksOf(
      source,
      options,
      { ...options, neverPacked, spoolFolder, review },
      unchecked,
      resources,
    );
    const layers = [
      ...new Map(stacks.flatMap((stack) => stack.layers).map((layer) => [layer.descriptor.digest, layer])).values(),
    ];
    const format = options.format ?? settings.image?.format;
    let assembled = assembleImage(stacks, settings.image ?? {});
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
      training: stacks.find(({ training }) => training)?.training,
      check: stacks.find(({ check }) => check)?.check,
      notes: [...new Set(notices.notes)],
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
