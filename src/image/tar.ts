import { Header, type HeaderData, Pax } from 'tar';

export interface TarEntry extends Pick<HeaderData, 'type' | 'mode' | 'linkpath' | 'uname' | 'uid' | 'gid'> {
  path: string;
  size?: number;
  chunks?: () => Iterable<Buffer>;
}

const BLOCK = 512;

/** A tar whose bytes depend on nothing but its entries: root owns what names no owner, and all have one time. */
export function* tarOf(entries: Iterable<TarEntry>, seconds: number): Generator<Buffer> {
  const mtime = new Date(seconds * 1000);
  for (const { chunks, size = 0, ...entry } of entries) {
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
