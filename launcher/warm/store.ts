import path from 'node:path';
import { fs } from '../base/fs.ts';
import { distrust } from '../cache/cache.ts';
import { readStore, type WarmStore } from '../format/warm-store.ts';

/** Undefined if there is no such file, or it is damaged, not trusted, or meant for something else. */
export function openStore(file: string, key: string): WarmStore | undefined {
  const stats = fs.lstatSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile() || stats.mode & 0o022 || distrust(fs.lstatSync(path.dirname(file)))) return undefined;
  const fd = fs.openSync(file, 'r');
  const store = readStore(fd);
  const close = (): void => fs.closeSync(fd);
  return store?.index.key === key ? { ...store, close } : void close();
}
