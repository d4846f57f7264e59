// Where an app lives, and where its records are. home.ts has the rules that hold there.
import path from 'node:path';
import { BootPackError, messageOf } from '../base/errors.ts';
import { below } from '../base/paths.ts';
import { existsOnDisk, type Mount } from '../tree/mounts.ts';
import type { HomePlace } from '../values/launch.ts';
import { CURRENT, keyOf, MARK, recordsOf, RELEASES, SOWN } from './names.ts';

export class Site {
  readonly mount: Mount;
  readonly root: string;
  readonly holds: HomePlace['holds'];
  /** The app's records, this release's among them, and those of what the app has removed. */
  readonly records: string;
  readonly release: string;
  readonly removals: string;
  readonly archiveName: string;

  constructor(mount: Mount, { root, holds }: HomePlace) {
    this.mount = mount;
    this.root = root;
    this.holds = holds;
    this.records = recordsOf(root, mount.archive.manifest.name);
    this.release = below(this.records, RELEASES, mount.id);
    this.removals = below(this.records, 'removed');
    this.archiveName = path.basename(mount.archive.file);
  }

  /** Whether another release has started in this home since this one did. */
  isSuperseded(): boolean {
    return !this.holds && !existsOnDisk(below(this.release, CURRENT)) && existsOnDisk(path.dirname(this.release));
  }

  /** Whether files that have to be on disk from this release's first start on are still to be put there. */
  hasToSow(): boolean {
    const { seeds, lasting, writable } = this.mount.archive.manifest;
    return !this.holds && (seeds ?? lasting ?? writable) !== undefined && !existsOnDisk(below(this.release, SOWN));
  }

  /** The file that records that the app removed a packed node. A release that changes the node brings it back. */
  removalOf(name: string, version: number): string {
    return below(this.removals, keyOf(name, version));
  }
}

export const isMarked = (mount: Mount, folder: string): boolean =>
  existsOnDisk(below(recordsOf(folder, mount.archive.manifest.name), MARK));

export function cannotWriteHome(doing: string, { root }: Site, error: unknown): BootPackError {
  const remedy = 'See that this user can write to all of it and that the disk has room, or set BOOTPACK_HOME.';
  return new BootPackError('BOOTPACK_BAD_HOME', `cannot ${doing} the home ${root}: ${messageOf(error)}`, remedy);
}
