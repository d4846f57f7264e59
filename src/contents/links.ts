import fs from 'node:fs';
import path from 'node:path';
import { staysInside } from '../../launcher/format/modules-index.ts';
import { followLinks } from '../common/files.ts';
import type { Notices } from '../common/notices.ts';
import { toPosix } from '../common/paths.ts';
import type { Placement } from '../packages/placement.ts';

/** The symbolic links of the tree. Every target is relative and stays inside it. */
export class Links {
  readonly targets = new Map<string, string>();
  /** Where the links that people made lead, by their paths. */
  readonly authored = new Map<string, string>();
  readonly #placement: Placement;
  readonly #notices: Notices;

  constructor(placement: Placement, notices: Notices) {
    this.#placement = placement;
    this.#notices = notices;
  }

  /** A link from one path of the tree to another. */
  add(from: string, to: string): void {
    if (from !== to && !this.targets.has(from)) {
      this.targets.set(from, path.posix.relative(`/${path.posix.dirname(from)}`, `/${to}`) || '.');
    }
  }

  /** A link on disk. Its text is kept where it means the same in the tree, since apps can read it. */
  copy(from: string, source: string, isAuthored: boolean): void {
    const written = toPosix(fs.readlinkSync(source));
    const next = path.resolve(path.dirname(source), written);
    const meansTheSame =
      staysInside(from, written) &&
      this.#placement.of(next) === path.posix.join(`/${from}`, '..', written).slice(1).replace(/\/$/, '');
    const real = followLinks(source);
    const to = real && this.#placement.of(real);
    if (isAuthored && to !== undefined) this.authored.set(from, to);
    if (meansTheSame && (real === undefined || to !== undefined)) {
      this.targets.set(from, written);
      if (!real) {
        this.#notices.warn(
          'BOOTPACK_DANGLING_LINK',
          `the link ${from} is dangling, or part of a cycle; it is packed as it is`,
        );
      }
    } else if (to !== undefined) this.add(from, to);
    else {
      const problem = real ? 'leads out of what is packed' : 'is dangling';
      this.#notices.warn('BOOTPACK_LINK_LEFT_OUT', `the link ${from} is left out: it ${problem}`);
    }
  }
}
