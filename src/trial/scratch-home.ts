// Sets a new archive up in a throw-away home, as a deployment would.
import fs from 'node:fs';
import path from 'node:path';
import { isWindows } from '../../launcher/base/paths.ts';
import { cleanSlot, slotsIn } from '../../launcher/cache/sweep.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { Absences } from '../../launcher/format/absences.ts';
import { directSource, type LauncherWindow } from '../../launcher/format/stub.ts';
import { upwardsFrom } from '../common/paths.ts';
import { replaceFile } from '../common/replace-file.ts';
import type { Scratch } from '../common/scratch.ts';
import type { Bytes } from '../common/spool.ts';
import type { Project } from '../project/project.ts';

export interface TrialRequest {
  project: Project;
  scratch: Scratch;
  signal: AbortSignal | undefined;
}

export interface ScratchHome {
  archive: ZipArchive;
  /** The command that starts it. */
  command: string[];
  isHomeless: boolean;
  /** The app's working directory, the cache, and the folder for reports. All lie in `folder`. */
  folder: string;
  home: string;
  cache: string;
  reports: string;
}

/** What the target machine would provide comes from the project's own installation. */
function linkProvided({ folder, settings }: Project, home: string): void {
  const installed = [...upwardsFrom(folder)].map((above) => path.join(above, 'node_modules')).find(fs.existsSync);
  if (settings.provided && installed) fs.symlinkSync(installed, path.join(home, '..', 'node_modules'), 'junction');
}

/** Copies, so that the app cannot change the project's. */
function copySecrets({ folder }: Project, archive: ZipArchive, home: string): void {
  const absences = new Absences(archive);
  for (const name of absences.namesUnder('secret')) {
    const source = path.join(folder, absences.nameOf({ name }));
    if (fs.existsSync(source)) fs.cpSync(source, path.join(home, name), { recursive: true, dereference: true });
  }
}

export async function withScratchHome<T>(
  bytes: Bytes,
  window: LauncherWindow,
  { project, scratch }: TrialRequest,
  use: (place: ScratchHome) => Promise<T>,
): Promise<T> {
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
    const { nodeOptions = [], home: wantedHome, runtime } = archive.manifest;
    copySecrets(project, archive, home);
    // The temporary folder may be on a noexec mount.
    const itself = isWindows ? [file] : ['/bin/sh', file];
    const command = runtime ? itself : [process.execPath, ...nodeOptions, '-e', directSource(window), '--', file];
    return await use({ archive, command, isHomeless: wantedHome === 'false', folder, home, cache, reports });
  } finally {
    fs.closeSync(fd);
    // What was unpacked is read-only, and would keep the scratch folder from being removed.
    slotsIn(cache).forEach(cleanSlot);
  }
}
