import path from 'node:path';

export const toPosix = (file: string): string => (path.sep === '/' ? file : file.replaceAll(path.sep, '/'));

/** With forward slashes, as names in an archive and globs have. */
export const relativeName = (folder: string, file: string): string => toPosix(path.relative(folder, file));

/** A folder, then each one above it. */
export function* upwardsFrom(folder: string): Generator<string> {
  for (let current = folder; ; current = path.dirname(current)) {
    yield current;
    if (current === path.dirname(current)) return;
  }
}

export const joinNames = (...names: string[]): string => names.filter(Boolean).join('/');

/** Names in a tree, with every folder that holds one of them. The root is "". */
export function withFoldersAbove(names: string[]): Set<string> {
  const all = new Set(['']);
  for (const full of names) {
    for (let name = full; !all.has(name); name = name.slice(0, Math.max(0, name.lastIndexOf('/')))) all.add(name);
  }
  return all;
}
