import { parseJson } from '../base/errors.ts';
import { damaged } from '../zip/block.ts';
import type { Archive } from './archive.ts';
import { LAYERS_INDEX } from './layout.ts';

/** Each layer's entries, least often changed first. A name that ends in a slash stands for all below it. */
export type Layers = Map<string, string[]>;

/** A layer becomes a folder. */
export const isLayerName = (name: string): boolean => /^\w[\w.-]*$/.test(name);

export function readLayers(archive: Archive): Layers {
  const layers: Layers = new Map();
  let current: string[] | undefined;
  for (const line of archive.read(LAYERS_INDEX).toString().split('\n').filter(Boolean)) {
    const [, indent, quoted] = /^( {2}|)- (".*"):?$/s.exec(line) ?? [];
    const name: unknown = parseJson(quoted);
    if (typeof name !== 'string' || (indent ? !current : !isLayerName(name))) {
      throw damaged({ label: archive.file }, `${LAYERS_INDEX} is garbled`);
    }
    if (indent) current?.push(name);
    else layers.set(name, (current = []));
  }
  return layers;
}

/** Gives the layer of an entry: the one that names it, else the one that names the nearest folder above it. */
export function layerFinder(archive: Archive, layers: Layers): (entry: string) => string {
  const byName = new Map([...layers].flatMap(([layer, names]) => names.map((name) => [name, layer])));
  return (entry) => {
    for (let name = entry; name; name = name.slice(0, name.lastIndexOf('/', name.length - 2) + 1)) {
      if (byName.has(name)) return byName.get(name)!;
      if (name.length < 2) break;
    }
    throw damaged({ label: archive.file }, `${LAYERS_INDEX} has no layer for ${entry}`);
  };
}
