import path from 'node:path';
import { isSingleExecutable } from '../node/processes/single-executable.ts';
import type { Runtime } from '../values/runtime.ts';

/** Started again, a Windows executable would run its app again. So children get a plain copy of its Node. */
export function standInForNode({ manifest, cache, isLibrary }: Runtime): void {
  if (isLibrary || !isSingleExecutable()) return;
  const slot = path.join(cache.folder, manifest.runtime!.slot);
  process.argv[0] = process.execPath = path.join(slot, 'node.exe');
  if (!process.env.PATH?.startsWith(slot)) {
    process.env.PATH = [slot, process.env.PATH ?? []].flat().join(path.delimiter);
  }
}
