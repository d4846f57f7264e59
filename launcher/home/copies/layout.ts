// The record of where an app's data lies in its home. It outlasts every release.
import path from 'node:path';
import { fs } from '../../base/fs.ts';
import { onDisk, statOnDisk } from '../../tree/mounts.ts';
import { LAYOUT } from '../names.ts';
import type { Site } from '../site.ts';
import { isLayout, readJson, writeJson } from './records.ts';

export interface Layout {
  /** The project's place in the tree of the release that came last, and of the last archive of the first form. */
  project: string;
  firstForm?: string;
  /** Every place that it has had below the top. */
  places: string[];
  /** The links that lead from one of those places to data at another. */
  links: string[];
  /** Folders into which an archive of the first form has moved build output, and that have been dealt with. */
  movedOutputs: string[];
}

export const readLayout = (home: Site): Layout | undefined => readJson(path.join(home.records, LAYOUT), isLayout);

export const writeLayout = (home: Site, layout: Layout): void =>
  writeJson(home, path.join(home.records, LAYOUT), layout);

/** The data that a path stands for, if it is such a link. To the app it is no link, so a change is meant for the data. */
export function carriedData(home: Site, name: string): string | undefined {
  const file = path.join(home.root, name);
  if (!statOnDisk(file)?.isSymbolicLink() || !readLayout(home)?.links.includes(name)) return undefined;
  return onDisk(() => path.resolve(file, '..', fs.readlinkSync(file)));
}

/** The path that a file of the project has when the project lies at `to`. */
export function movedName(name: string, from: string, to: string): string {
  const prefix = from && `${from}/`;
  return from !== to && name.startsWith(prefix) ? path.posix.join(to, name.slice(prefix.length)) : name;
}
