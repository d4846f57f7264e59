// Shows the native parts of fs.cp in one form.
import nodeFs from 'node:fs';
import type { Internal } from '../wrap.ts';

export interface NativeCopy {
  /** `check` only refuses what cannot be copied, and makes the folder above the destination. */
  step: 'check' | 'file' | 'folder';
  source: unknown;
  dest: unknown;
  /** Whether it writes over a file that is there. */
  replaces: boolean;
  followsLinks: boolean;
  /** Has Node do the step, with these paths. */
  run(source: unknown, dest: unknown): void;
}

export type CopyServer = (copy: NativeCopy) => void;

const { cp } = nodeFs;

/** Node takes this job only as a faster form of its walk in JavaScript, to which a filter keeps it. */
function folderJob([source, dest, ...flags]: Internal[]): object {
  const [force, dereference, errorOnExist, verbatimSymlinks, preserveTimestamps, mode] = flags;
  const options = { force, dereference, errorOnExist, verbatimSymlinks, preserveTimestamps, mode };
  return {
    run(this: { ondone(error: unknown): void }): void {
      cp(source, dest, { ...options, recursive: true, filter: () => true }, (error) => this.ondone(error));
    },
  };
}

export function passCopy(server: CopyServer, name: string, native: Internal, args: Internal[]): unknown {
  if (name === 'CpDirJob') return folderJob(args);
  const [source, dest, ...flags] = args;
  const step = name === 'cpSyncCheckPaths' ? 'check' : name === 'cpSyncCopyDir' ? 'folder' : 'file';
  return server({
    step,
    source,
    dest,
    replaces: step === 'file' || (step === 'folder' && flags[0]),
    followsLinks: step === 'folder' && flags[1],
    run: (from, to) => native(from, to, ...flags),
  });
}
