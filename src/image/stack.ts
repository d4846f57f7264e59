// Packs the project, checks it against its bases, and writes its layers.
import { projectFiles } from '../../launcher/tools/project-files.ts';
import type { Notices } from '../common/notices.ts';
import { Spool } from '../common/spool.ts';
import { pack, type PackRequest, type Source, type Trials, withArchive } from '../tasks/pack.ts';
import type { TrainingResult } from '../training/train.ts';
import { ownerFor, type Stack } from './assemble.ts';
import type { BaseImage } from './base.ts';
import { checkBases, type CheckedBase } from './check-base.ts';
import { type Layer, writeLayer } from './layer.ts';
import { linuxOn } from './oci.ts';
import { releaseTimes } from './release-times.ts';

function reviewTraining({ node }: TrainingResult, bases: CheckedBase[], notices: Notices): void {
  const trainedFor = `Node ${node} on ${process.platform}/${linuxOn(process.arch).architecture}`;
  for (const { config, nodeVersion: version = node } of bases) {
    const runsOn = `Node ${version} on ${config.os}/${config.architecture}`;
    if (runsOn === trainedFor) continue;
    const message = `the training is for ${trainedFor}, so the image with ${runsOn} will start without it`;
    notices.warn('BOOTPACK_TRAINING_UNFIT', message, "Run boot-pack with the base's Node, on its platform.");
  }
}

/** What it adds to `resources` holds the layers' bytes. The caller closes those. */
export async function stackOf(
  source: Source,
  request: PackRequest,
  unchecked: BaseImage[],
  resources: { close(): void }[],
): Promise<Stack & Trials> {
  const {
    settings: { image: settings = {} },
    notices,
  } = source.project;
  const { node, signal, spoolFolder } = request;
  const [plan, archive, { training, check }] = await pack(source, request);
  resources.push(archive);
  const includedNode = node && { version: node.version, libc: node.target.libc };
  const bases = await checkBases(plan, unchecked, { settings, signal, includedNode });
  if (training) reviewTraining(training, bases, notices);

  const layers: Layer[] = [];
  const stamp = {
    latest: plan.manifest.timestamp ?? Infinity,
    timeOf: releaseTimes(plan),
    owner: ownerFor(settings, bases),
  };
  await withArchive(archive, spoolFolder, async (opened) => {
    for (const [name, files] of projectFiles(opened, true)) {
      if (files.length === 0) continue;
      const spool = new Spool(spoolFolder);
      resources.push(spool);
      layers.push(await writeLayer(name, files, stamp, spool));
      signal?.throwIfAborted();
    }
  });
  return { plan, bases, layers, training, check };
}
