// Runs a new archive once, and returns what its start-up has learned.
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { withFile } from '../../launcher/base/fs.ts';
import { isWindows } from '../../launcher/base/paths.ts';
import { cleanSlot, slotsIn } from '../../launcher/cache/sweep.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { MOUNT_NAME } from '../../launcher/format/layout.ts';
import { directSource, type LauncherWindow } from '../../launcher/format/stub.ts';
import { type Trainee, TRAINEE_FILE } from '../../launcher/format/training-run.ts';
import { readStore } from '../../launcher/format/warm-store.ts';
import { Tree } from '../../launcher/tree/tree.ts';
import { upwardsFrom } from '../common/paths.ts';
import { replaceFile } from '../common/replace-file.ts';
import type { Scratch } from '../common/scratch.ts';
import type { Bytes } from '../common/spool.ts';
import type { Project } from '../project/project.ts';
import { type Circumstances, type Lesson, lessonOf } from './lessons.ts';
import { type Ending, runTrial } from '../trial/run.ts';
import { type Learned, writeTraining } from './write.ts';

const DEFAULT_SECONDS = 30;

export interface TrainingResult {
  /** The Node that it serves. */
  node: string;
  ending: Ending;
  /** How many of the app's files start-up has loaded. */
  files: number;
  size: number;
}

export interface TrainingRequest {
  project: Project;
  scratch: Scratch;
  signal: AbortSignal | undefined;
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
      const store = readStore(fd, fs.fstatSync(fd).size);
      return store ? [lessonOf(store, circumstances)] : [];
    }),
  );
}

/** What the target machine would provide comes from the project's own installation. */
function linkProvided({ folder, settings }: Project, home: string): void {
  const installed = [...upwardsFrom(folder)].map((above) => path.join(above, 'node_modules')).find(fs.existsSync);
  if (settings.provided && installed) fs.symlinkSync(installed, path.join(home, '..', 'node_modules'), 'junction');
}

const nothingLearned = (cause: string): BootPackError =>
  new BootPackError('BOOTPACK_TRAINING_FAILED', `the training run is of no use: ${cause}`, 'Build without training.');

export async function train(
  bytes: Bytes,
  window: LauncherWindow,
  { project, scratch, signal }: TrainingRequest,
): Promise<[training: Buffer, TrainingResult]> {
  const folder = scratch.folder();
  const [home, cache, reports] = ['home', 'cache', 'reports'].map((name) => path.join(folder, name));
  for (const each of [home, cache, reports]) fs.mkdirSync(each, { mode: 0o700 });
  // Windows starts a program only under such a name, and the other ways to start take any.
  const file = path.join(home, 'app.exe');
  replaceFile(file, bytes, 0o700);
  linkProvided(project, home);
  const fd = fs.openSync(file, 'r');
  try {
    const archive = new ZipArchive(file, fd);
    const { nodeOptions = [], digest, home: wantedHome, runtime } = archive.manifest;
    const { args = [], seconds = DEFAULT_SECONDS } = project.settings.train || {};
    const isHomeless = wantedHome === 'false';
    // The temporary folder may be on a noexec mount.
    const itself = isWindows ? [file] : ['/bin/sh', file];
    const command = [
      ...(runtime ? itself : [process.execPath, ...nodeOptions, '-e', directSource(window), '--', file]),
      ...args,
    ];
    // The home that the manifest names holds real data.
    const env = { BOOTPACK_HOME: String(!isHomeless) };
    const ending = await runTrial({ command, env, folder, home, cache, reports, seconds, signal });

    if (!fs.existsSync(path.join(reports, TRAINEE_FILE))) throw nothingLearned('the app ran unpacked');
    const trainee: Trainee = JSON.parse(fs.readFileSync(path.join(reports, TRAINEE_FILE), 'utf8'));
    const slot = path.join(cache, digest.slice(0, 32));
    const root = isHomeless ? path.join(slot, MOUNT_NAME) : home;
    const lessons = lessonsIn(slot, { tree: new Tree(archive), root, folder, canMoveCode: trainee.canMoveCode });
    const training = await writeTraining({ trainee, launcher: launcherCodeIn(cache), lessons, isHomeless });
    if (!training) throw nothingLearned('what it learned takes more than 60 MiB');

    const { notices } = project;
    if (lessons.length === 0) {
      const remedy =
        'It has to end by itself or keep running, and cannot use flags that switch the start-up cache off.';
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
  } finally {
    fs.closeSync(fd);
    // What was unpacked is read-only, and would keep the scratch folder from being removed.
    slotsIn(cache).forEach(cleanSlot);
  }
}
