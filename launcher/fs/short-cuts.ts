import { shortenLoaderReads } from '../node/loader-reads.ts';
import { locateToRead } from '../tree/lookups.ts';
import { loadedPath, locate } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { readBytes } from './contents.ts';

/** Each gives what the long way would. */
export function shortenLoaderCalls(): void {
  shortenLoaderReads(
    (file) => {
      const found = locate(file);
      return isNode(found) ? loadedPath(found, file) : undefined;
    },
    (file, maxSize) => {
      const found = locateToRead(file);
      return found?.kind === 'file' && found.member.size <= maxSize ? () => readBytes(found) : undefined;
    },
  );
}
