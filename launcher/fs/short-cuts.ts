import { shortenLoaderReads } from '../node/modules/loader-reads.ts';
import { isRemembered, locateToRead } from '../tree/lookups.ts';
import { loadedPath, locate } from '../tree/mounts.ts';
import { isNode } from '../tree/tree.ts';
import { readBytes, readText } from './contents.ts';

/** Each gives what the long way would. */
export function shortenLoaderCalls(): void {
  shortenLoaderReads(
    (file) => {
      // What is remembered as a file is so under its real path.
      const found = isRemembered(file) ? locateToRead(file) : locate(file);
      return isNode(found) ? loadedPath(found, file) : undefined;
    },
    (file, maxSize) => {
      const found = locateToRead(file);
      return found?.kind === 'file' && found.member.size <= maxSize ? () => readBytes(found) : undefined;
    },
    (file) => {
      const found = locateToRead(file);
      return found?.kind === 'file' ? readText(found) : undefined;
    },
  );
}
