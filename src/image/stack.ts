// Packs the project, checks it against its bases, and writes its layers.
import { isDeepStrictEqual } from 'node:util';
import { someOf } from '../../launcher/base/text.ts';
import { type ProjectFile, projectFiles } from '../../launcher/tools/project-files.ts';
import type { Notices } from '../common/notices.ts';
import { Spool } from '../common/spool.ts';
import { pack, type PackRequest, type Source, type Trials, withArchive } from '../tasks/pack.ts';
import type { TrainingResult } from '../training/train.ts';
import { DEFAULT_ID, ownerFor, type Stack } from './assemble.ts';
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

function warnOfWhiteouts(files: ProjectFile[], notices: Notices): void {
  const names = files.map(({ path }) => path).filter((name) => /(^|\/)\.wh\./.test(name));
  if (names.length === 0) return;
  const message = `in a layer, a name that starts with ".wh." removes a file, so the image will lack ${someOf(names, 3)}`;
  notices.warn('BOOTPACK_WHITEOUT_NAME', message, 'Rename it, or list it under bootpack.exclude.');
}

/** The platforms share their layers, so they have to need the same. */
function accountsFor([{ accounts }, ...others]: CheckedBase[], notices: Notices): CheckedBase['accounts'] {
  if (others.every((base) => isDeepStrictEqual(base.accounts, accounts))) return accounts;
  const message = `the user ${DEFAULT_ID} gets no account, as /etc/passwd differs between the base's platforms`;
  notices.warn('BOOTPACK_BASE_LACKS_USER', message, 'Set bootpack.image.user to a user of the base.');
  return undefined;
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
      // The launcher's layer changes as seldom as the base does.
      const accounts = name === 'launcher' ? accountsFor(bases, notices) : undefined;
      if (files.length === 0 && !accounts) continue;
      warnOfWhiteouts(files, notices);
      const spool = new Spool(spoolFolder);
      resources.push(spool);
      layers.push(await writeLayer(name, files, { ...stamp, accounts }, spool));
      signal?.throwIfAborted();
    }
  });
  return { plan, bases, layers, training, check };
}
