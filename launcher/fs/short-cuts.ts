// Short cuts for the calls that module loaders make for every module. Each gives what the long way would.
import { attempt } from '../base/errors.ts';
import { internal, whenLoaded, wrapPublic } from '../node/internals.ts';
import { locateToRead } from '../tree/lookups.ts';
import { absolutePath, locate } from '../tree/mounts.ts';
import { type FileNode, isNode } from '../tree/tree.ts';
import { finishLater } from '../node/call-forms.ts';
import { readBytes } from './open-file.ts';

/** Anything larger is read in steps, so that the event loop is not held up. */
const MAX_SIZE = 512 << 10;

function packedFile(file: unknown, maxSize = Infinity): FileNode | undefined {
  const found =
    file instanceof URL ? locateToRead(attempt(() => internal('internal/url').fileURLToPath(file))) : undefined;
  return found?.kind === 'file' && found.member.size <= maxSize ? found : undefined;
}

export function shortenLoaderCalls(): void {
  const nodeFs = internal('fs');
  const { realpathCacheKey } = internal('internal/fs/utils');
  wrapPublic(nodeFs, 'realpathSync', (original) => (file, options) => {
    // Node's own version asks about every folder on the way.
    const found = options?.[realpathCacheKey] && locate(file);
    return found && isNode(found) ? absolutePath(found) : original(file, options);
  });
  wrapPublic(nodeFs, 'readFileSync', (original) => (file, options) => {
    const node = options === undefined ? packedFile(file) : undefined;
    return node ? readBytes(node) : original(file, options);
  });
  // This is how Node 20 reads ES modules.
  whenLoaded('internal/fs/promises', ({ exports }) =>
    wrapPublic(exports, 'readFile', (original) => (file, options) => {
      const node = options === undefined ? packedFile(file, MAX_SIZE) : undefined;
      if (!node) return original(file, options);
      return new Promise((resolve, reject) =>
        finishLater(
          () => readBytes(node),
          (error, bytes) => (error ? reject(error) : resolve(bytes)),
        ),
      );
    }),
  );
}
