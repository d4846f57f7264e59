import path from 'node:path';
import { pathText } from '../../base/paths.ts';
import { binding } from '../internals.ts';
import { IS_FOLDER } from '../modules/loader-view.ts';
import type { Internal } from '../wrap.ts';
import { complete } from './call-forms.ts';
import { encodeName, type Entry, ENTRY_TYPES } from './shapes.ts';

/** What stands behind an fs.Dir: it hands out names and types in batches. */
export function handleOf(entries: Entry[]): object {
  let next = 0;
  const read = (encoding: string, count: number): unknown[] | null => {
    const batch = entries.slice(next, (next += count));
    return batch.length ? batch.flatMap(([name, type]) => [encodeName(name, encoding), type]) : null;
  };
  return {
    read: (...args: Internal[]) => complete(args, () => read(args[0], args[1])),
    close: (...args: Internal[]) => complete(args, () => undefined),
  };
}

/** Node 26's native walk: breadth first, through links to folders, in the shape that node:fs takes apart. */
export function readRecursively(base: unknown, encoding: string, withTypes: boolean): unknown {
  const top = pathText(base)!;
  const files = binding('fs');
  const queue = [''];
  const names: (string | Buffer)[] = [];
  const types: number[] = [];
  const counts: number[] = [];
  for (const relative of queue) {
    const [own, ownTypes] = files.readdir(relative ? top + path.sep + relative : base, 'utf8', true);
    counts.push(own.length);
    own.forEach((name: string, i: number) => {
      const below = relative ? relative + path.sep + name : name;
      names.push(encodeName(withTypes ? name : below, encoding));
      types.push(ownTypes[i]);
      // Walking the whole path again makes a link cycle end, as it does on disk, at the limit on links.
      const leadsToFolder = (): boolean => files.internalModuleStat(top + path.sep + below) === IS_FOLDER;
      if (ownTypes[i] === ENTRY_TYPES.directory || (ownTypes[i] !== ENTRY_TYPES.file && leadsToFolder())) {
        queue.push(below);
      }
    });
  }
  if (!withTypes) return names;
  const folders = queue.map((relative) => encodeName(relative, encoding));
  return [names, Uint8Array.from(types), Uint32Array.from(counts), folders];
}

/** What the system lists in a folder. */
export function readEntries(folder: string): Entry[] {
  const [names, types]: [string[], number[]] = binding('fs').readdir(folder, 'utf8', true) ?? [[], []];
  return names.map((name, i) => [name, types[i]]);
}
