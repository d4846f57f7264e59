// Runs a new archive once, and returns what its start-up has learned.
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { withFile } from '../../launcher/base/fs.ts';
import { MOUNT_NAME } from '../../launcher/format/layout.ts';
import type { LauncherWindow } from '../../launcher/format/stub.ts';
import { type Trainee, TRAINEE_FILE } from '../../launcher/format/training-run.ts';
import { readStore } from '../../launcher/format/warm-store.ts';
import { Tree } from '../../launcher/tree/tree.ts';
import type { Bytes } from '../common/spool.ts';
import { DEFAULT_SECONDS, type Ending, remedyFor, runTrial, TrialError } from '../trial/run.ts';
import { type ScratchHome, type TrialRequest, withScratchHome } from '../trial/scratch-home.ts';
import { type Circumstances, type Lesson, lessonOf } from './lessons.ts';
import { type Learned, writeTraining } from './write.ts';

/** An app that neither listens nor works for so long has started. */
const IDLE_MS = 2000;

export interface TrainingResult {
  /** The Node that it serves. */
  node: string;
  ending: Ending;
  /** How many of the app's files start-up has loaded. */
  files: number;
  size: number;
}

const namesIn = (folder: string, prefix: string): string[] =>
  fs.existsSync(folder) ? fs.readdirSync(folder).filter((name) => name.startsWith(prefix)) : [];

/** That of the first process. Children with other flags have their own. */
function launcherCodeIn(cache: string): Learned['launcher'] {
  const [slot] = namesIn(cache, 'launcher-');
  const files = slot ? namesIn(path.join(cache, slot), 'v').map((name) => path.join(cache, slot, name)) : [];
  const [largest] = files.map((file) => fs.readFileSync(file)).sort((a, b) => b.length - a.length);
  return largest && { hash: slot.slice('launcher-'.length), code: largest.subarray(0, -4) };
}

function lessonsIn(slot: string, circumstances: Circumstances): Lesson[] {
  return namesIn(slot, 'start-').flatMap((name) =>
    withFile(path.join(slot, name), 'r', 0, (fd) => {
      const store = readStore(fd);
      return store ? [lessonOf(store, circumstances)] : [];
    }),
  );
}

const nothingLearned = (cause: string): BootPackError =>
  new BootPackError('BOOTPACK_TRAINING_FAILED', `the training run is of no use: ${cause}`, 'Build without training.');

async function trainIn(place: ScratchHome, { project, signal }: TrialRequest): Promise<[Buffer, TrainingResult]> {
  const { archive, isHomeless, folder, home, cache, reports } = place;
  const { args = [], seconds = DEFAULT_SECONDS } = project.settings.train || {};
  const outcome = await runTrial(place, { variable: 'BOOTPACK_TRAINING', args, seconds, idleMs: IDLE_MS, signal });
  const { ending, failure, output } = outcome;
  if (failure) {
    const message = `the app ${failure} in its training run`;
    throw new TrialError('BOOTPACK_TRAINING_FAILED', message, remedyFor(outcome, 'train'), output);
  }

  if (!fs.existsSync(path.join(reports, TRAINEE_FILE))) throw nothingLearned('the app ran unpacked');
  const trainee: Trainee = JSON.parse(fs.readFileSync(path.join(reports, TRAINEE_FILE), 'utf8'));
  const slot = path.join(cache, archive.manifest.digest.slice(0, 32));
  const root = isHomeless ? path.join(slot, MOUNT_NAME) : home;
  const lessons = lessonsIn(slot, { tree: new Tree(archive), root, folder });
  const training = await writeTraining({ trainee, launcher: launcherCodeIn(cache), lessons, isHomeless });
  if (!training) throw nothingLearned('what it learned takes more than 60 MiB');

  const { notices } = project;
  if (lessons.length === 0) {
    const remedy = 'It has to end by itself or keep running, and cannot use flags that switch the start-up cache off.';
    notices.warn('BOOTPACK_NOTHING_LEARNED', 'the app saved nothing in its training run', remedy);
  }
  if (ending === 'reached the time limit') {
    const message = `the app was still busy after ${seconds} seconds, so training may have missed part of its start-up`;
    notices.warn(
      'BOOTPACK_TRAINING_CUT_SHORT',
      message,
      'Raise bootpack.train.seconds, or exit when BOOTPACK_TRAINING is set.',
    );
  }
  if (!trainee.canMoveCode) {
    notices.notes.push(`Node ${trainee.version} cannot ship compiled code, so training helps more from Node 22.`);
  }
  const loaded = new Set(
    lessons.flatMap(({ files }) => files.map(([key]) => key).filter((key) => !key.startsWith('node:'))),
  );
  return [training, { node: trainee.version, ending, files: loaded.size, size: training.length }];
}

export const train = (
  bytes: Bytes,
  window: LauncherWindow,
  request: TrialRequest,
): Promise<[training: Buffer, TrainingResult]> =>
  withScratchHome(bytes, window, request, (place) => trainIn(place, request));
