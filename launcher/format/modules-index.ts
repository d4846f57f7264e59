import type { BootPackError } from '../base/errors.ts';
import { damaged, unsafe } from '../zip/block.ts';
import { checkName, checkTotals, ENTRIES } from '../zip/limits.ts';
import { isSafeName } from '../zip/records.ts';
import { LIB_FOLDER, MODULES_INDEX } from './layout.ts';

export interface PackageRecord {
  kind: 'package';
  path: string;
  /** The nested zip's name in the archive, and its window on the file. */
  entry: string;
  offset: number;
  size: number;
  directoryCrc: number;
  /** Paths that are unpacked whenever this package is. */
  companions: string[];
}

export interface LinkRecord {
  kind: 'link';
  path: string;
  target: string;
}

export type IndexRecord = PackageRecord | LinkRecord;

export const escapeField = (text: string): string => text.replace(/[%\t\n\r]/g, encodeURIComponent);
const unescapeField = (text: string): string => text.replace(/%(25|09|0A|0D)/g, decodeURIComponent);

/**
 * BOOT-INF/modules.idx: a line of paths to unpack, then one sorted line for each package and link.
 * Lines are found by binary search and parsed when asked for, so unused packages cost nothing.
 */
export class ModulesIndex {
  readonly unpack: string[];
  readonly #file: { label: string };
  readonly #lines: string[];
  #all: readonly IndexRecord[] | undefined;

  constructor(label: string, source: string) {
    this.#file = { label };
    // The heading and what follows the last line break are no records.
    this.#lines = source.split('\n', ENTRIES[0] + 3);
    checkTotals(this.#file, this.#lines.length - 2);
    const [heading, ...paths] = this.#lines.shift()!.split('\t');
    if (heading !== 'unpack' || this.#lines.pop() !== '') throw this.#garbled();
    this.unpack = paths.map((path) => this.#path(path));
  }

  at(path: string): IndexRecord | undefined {
    const prefix = `${escapeField(path)}\t`;
    const position = this.#search(prefix);
    if (!this.#lines[position]?.startsWith(prefix)) return undefined;
    if (this.#lines[position + 1]?.startsWith(prefix)) throw unsafe(this.#file, `${path} occurs twice`);
    return this.#parse(this.#lines[position]);
  }

  hasRecordsBelow(path: string): boolean {
    const prefix = `${escapeField(path)}/`;
    return this.#lines[this.#search(prefix)]?.startsWith(prefix) ?? false;
  }

  /** The next segment of each record below a folder. */
  namesIn(path: string): string[] {
    const prefix = path && `${escapeField(path)}/`;
    const names: string[] = [];
    for (let i = this.#search(prefix); this.#lines[i]?.startsWith(prefix); i++) {
      names.push(this.#path(this.#lines[i].slice(prefix.length).split(/[/\t]/, 1)[0]));
    }
    return names;
  }

  all(): readonly IndexRecord[] {
    return (this.#all ??= this.#lines.map((line, i) => {
      if (i > 0 && line <= this.#lines[i - 1]) throw this.#garbled();
      return this.at(this.#parse(line).path) ?? this.#parse('');
    }));
  }

  #search(prefix: string): number {
    let low = 0;
    for (let high = this.#lines.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (this.#lines[middle] < prefix) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  #parse(line: string): IndexRecord {
    const [first, kind, third = '', ...rest] = line.split('\t');
    if (kind !== 'link' && kind !== 'package') throw this.#garbled();
    const path = this.#path(first);
    if (kind === 'link') {
      const target = unescapeField(third);
      if (staysInside(path, target)) return { kind, path, target };
      throw unsafe(this.#file, `the link ${path} leads outside the archive`);
    }
    const [offset, size, directoryCrc] = [0, 1, 2].map((i) => (/^\d{1,15}$/.test(rest[i]) ? Number(rest[i]) : -1));
    const entry = this.#path(third);
    if (Math.min(offset, size, directoryCrc) < 0 || !entry.startsWith(LIB_FOLDER)) throw this.#garbled();
    return { kind, path, entry, offset, size, directoryCrc, companions: rest.slice(3).map((name) => this.#path(name)) };
  }

  #path(field: string): string {
    return checkName(this.#file, unescapeField(field));
  }

  #garbled(): BootPackError {
    return damaged(this.#file, `${MODULES_INDEX} is garbled`);
  }
}

/**
 * A target climbs first and then only descends. A ".." after a name could step back through another link,
 * and so leave the tree while seeming not to.
 */
export function staysInside(path: string, target: string): boolean {
  const segments = target.replace(/^(\.\/)+|\/+$/g, '').split('/');
  let climbs = 0;
  while (segments[climbs] === '..') climbs++;
  const descent = segments.slice(climbs).join('/');
  const descends = climbs === segments.length || descent === '.' || isSafeName(descent);
  return descends && climbs < path.split('/').length;
}
