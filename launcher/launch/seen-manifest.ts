import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { printOf, printOfBytes } from '../home/copies/prints.ts';
import { archiveFolder, type Runtime } from '../values/runtime.ts';

/**
 * For `node ARCHIVE`, Node has looked for a package.json beside the archive, and keeps what it found. Where unpacking
 * is about to put another there, Node has to be started again. This comes before anything changes in the home.
 */
export function manifestSeenByNode(runtime: Runtime): { isOutdated(): boolean } {
  const folder = archiveFolder(runtime);
  const seen = attempt(() => fs.readFileSync(path.join(folder, 'package.json')));
  return {
    isOutdated() {
      const { home, mount } = runtime;
      if (home?.root !== folder || home.holds || process.permission?.has('child') === false) return false;
      const packed = mount!.find('package.json');
      return packed.kind === 'file' && (!seen || printOfBytes(seen) !== printOf(packed));
    },
  };
}
