import { Header, type HeaderData, Pax } from 'tar';

export interface TarEntry extends Pick<HeaderData, 'type' | 'mode' | 'linkpath' | 'uname' | 'uid' | 'gid'> {
  path: string;
  size?: number;
  /** Its own time. */
  seconds?: number;
  chunks?: () => Iterable<Buffer>;
}

const BLOCK = 512;

/** A tar whose bytes depend on nothing but its entries: root owns what names no owner, and one time serves those with none. */
export function* tarOf(entries: Iterable<TarEntry>, usualSeconds: number): Generator<Buffer> {
  for (const { chunks, size = 0, seconds = usualSeconds, ...entry } of entries) {
    const mtime = new Date(seconds * 1000);
    const block = Buffer.alloc(BLOCK);
    const needsPax = new Header({ uid: 0, gid: 0, ...entry, size, mtime }).encode(block);
    if (needsPax) {
      yield new Pax({
        path: entry.path,
        linkpath: entry.linkpath,
        size,
        mtime,
        uid: entry.uid,
        gid: entry.gid,
      }).encode();
    }
    yield block;
    yield* chunks?.() ?? [];
    yield Buffer.alloc(-size & (BLOCK - 1));
  }
  yield Buffer.alloc(2 * BLOCK);
}
