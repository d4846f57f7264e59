import path from 'node:path';

export const toPosix = (file: string): string => (path.sep === '/' ? file : file.replaceAll(path.sep, '/'));

/** With forward slashes, as names in an archive and globs have. */
export const relativeName = (folder: string, file: string): string => toPosix(path.relative(folder, file));

export const contains = (folder: string, file: string): boolean =>
  file === folder || file.startsWith(folder.endsWith(path.sep) ? folder : folder + path.sep);

/** A folder, then each one above it. */
export function* upwardsFrom(folder: string): Generator<string> {
  for (let current = folder; ; current = path.dirname(current)) {
    yield current;
    if (current === path.dirname(current)) return;
  }
}

export const joinNames = (...names: string[]): string => names.filter(Boolean).join('/');
