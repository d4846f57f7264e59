// The times of the application's files in an image. A client that asks If-Modified-Since needs them to go forward.
import path from 'node:path';
import { isWithin } from '../../launcher/base/paths.ts';
import { askGit } from '../common/git.ts';
import { workspaceFilesOf } from '../contents/planned-package.ts';
import type { Plan } from '../plan/plan-types.ts';

/** Untracked files count only if they are packed, since an earlier image may well lie among them. */
function commitOf(folder: string, sources: string[]): { seconds: number; isClean: boolean } | undefined {
  const isTracked = askGit(folder, 'ls-files', '--', 'package.json');
  const time = isTracked && askGit(folder, 'log', '-1', '--no-show-signature', '--format=%ct');
  if (!time) return undefined;
  const top = path.resolve(folder, askGit(folder, 'rev-parse', '--show-cdup')?.trim() ?? '');
  const changes = askGit(folder, 'status', '--porcelain', '-z', '--no-renames', '--untracked-files=normal');
  const isBeside = (change: string): boolean => {
    const untracked = change.startsWith('??') && path.resolve(top, change.slice(3));
    return untracked ? !sources.some((source) => isWithin(source, untracked)) : change === '';
  };
  return { seconds: Number(time), isClean: changes?.split('\0').every(isBeside) ?? false };
}

/** Gives the seconds of a file of the application or its workspace, by its path in the tree. */
export function releaseTimes({ manifest: { timestamp }, appFiles, packages, folders }: Plan): (name: string) => number {
  if (timestamp !== undefined) return () => timestamp;
  const files = [...appFiles, ...workspaceFilesOf(packages)];
  const commit = commitOf(
    folders[0],
    files.flatMap(({ source }) => source ?? []),
  );
  if (commit?.isClean) return () => commit.seconds;
  const times = new Map(files.map(({ name, modifiedMs }) => [name, modifiedMs]));
  const newest = files.reduce((latest, { modifiedMs = 0 }) => Math.max(latest, modifiedMs), 0);
  // The image before this one may have had the commit's time.
  return (name) => Math.max(Math.floor((times.get(name) ?? newest) / 1000), commit?.seconds ?? 0);
}
