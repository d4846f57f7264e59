// npm installs a tool as a link under its bin's name, and tools read that name, and find their files, through argv[1].
import path from 'node:path';
import { isDoorOpen } from '../node/door.ts';
import { addAlias, locate } from '../tree/mounts.ts';
import type { Runtime } from '../values/runtime.ts';
import { binsOf } from './find-main.ts';

/** If the archive was started through a link that is named as one of its bins, makes it stand for that bin, and returns the bin. */
export function linkedBin({ project }: Runtime, link: string): string | undefined {
  const bins = binsOf(project);
  const name = path.basename(link);
  const bin = Object.hasOwn(bins, name) ? locate(bins[name]) : undefined;
  if (bin?.kind !== 'file') return undefined;
  if (isDoorOpen()) addAlias(link, bin);
  return bins[name];
}
