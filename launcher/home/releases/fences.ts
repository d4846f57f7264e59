// A release never goes through a link or a mount point: what lies behind one is somebody else's arrangement.
import type { Stats } from 'node:fs';
import path from 'node:path';
import { fs, textIn } from '../../base/fs.ts';
import { RECORDS_FOLDER } from '../../format/layout.ts';
import { statOnDisk } from '../../tree/mounts.ts';

/** A folder that is bound from the same disk has the same device number, so only the kernel's list shows it. */
function mountPoints(): Set<string> {
  const table = (process.platform === 'linux' && textIn('/proc/self/mountinfo')) || '';
  const unescape = (text = ''): string =>
    text.replace(/\\(\d{3})/g, (_whole, octal) => String.fromCharCode(parseInt(octal, 8)));
  return new Set(table.split('\n').map((line) => unescape(line.split(' ')[4])));
}

export class Fences {
  readonly #root: string;
  readonly #ownLinks: string[];
  readonly #device: number;
  readonly #points = mountPoints();
  readonly #folders = new Map<string, 'open' | 'fenced' | 'missing'>([['.', 'open']]);

  /** `ownLinks` are boot-pack's, to data that an earlier release kept at another path. */
  constructor(root: string, ownLinks: string[]) {
    this.#root = root;
    this.#ownLinks = ownLinks;
    this.#device = fs.statSync(root).dev;
    // Nothing can be renamed between a home and records that are on a volume of their own.
    if (this.#stateOf(RECORDS_FOLDER) === 'fenced') this.#folders.set('.', 'fenced');
  }

  #stateOf(folder: string): 'open' | 'fenced' | 'missing' {
    let state = this.#folders.get(folder) ?? this.#stateOf(path.posix.dirname(folder));
    if (state === 'open' && !this.#folders.has(folder)) {
      const file = path.join(this.#root, folder);
      const stats = this.#ownLinks.includes(folder) ? fs.statSync(file, { throwIfNoEntry: false }) : statOnDisk(file);
      if (!stats?.isDirectory()) state = stats?.isSymbolicLink() ? 'fenced' : 'missing';
      else if (stats.dev !== this.#device || this.#points.has(file)) state = 'fenced';
    }
    this.#folders.set(folder, state);
    return state;
  }

  /** Whether a path of the home is a mount point, or lies behind one or behind a link. */
  isBehind(name: string): boolean {
    return this.#stateOf(path.posix.dirname(name)) === 'fenced' || this.#points.has(path.join(this.#root, name));
  }

  /** What is at a path, if no fence is in the way. */
  look(name: string): Stats | undefined {
    const isOpen = this.#stateOf(path.posix.dirname(name)) === 'open' && !this.isBehind(name);
    return (isOpen && statOnDisk(path.join(this.#root, name))) || undefined;
  }

  /** The plain files in and below a folder, up to the fences. */
  *filesIn(folder: string): Generator<string> {
    if (this.#stateOf(folder) !== 'open') return;
    for (const entry of fs.readdirSync(path.join(this.#root, folder), { withFileTypes: true })) {
      const name = `${folder}/${entry.name}`;
      if (entry.isDirectory()) yield* this.filesIn(name);
      else if (entry.isFile() && !this.isBehind(name)) yield name;
    }
  }
}
