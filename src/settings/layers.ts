import { isLayerName } from '../../launcher/format/layers.ts';
import { Globs } from '../common/globs.ts';
import { isRecord } from '../common/package-json.ts';
import * as read from './setting-readers.ts';

export interface Layer {
  name: string;
  packages: Globs;
  paths: Globs;
}

const BUILT_IN = ['dependencies', 'launcher', 'snapshot-dependencies', 'application'];

const readDefinition = read.objectOf({ name: read.text, packages: read.commaList, paths: read.paths });

/** A list in order, of built-in names and of definitions; or definitions by name, with an optional `order`. */
export const readLayerSetting: read.Reader<Layer[]> = (value, where) => {
  let items = value;
  if (isRecord(value)) {
    const { order = [], ...byName } = value;
    const names = new Set([...read.commaList(order, `${where}.order`), ...Object.keys(byName)]);
    items = [...names].map((name) =>
      name in byName ? { name, ...read.recordOf((each) => each)(byName[name], `${where}.${name}`) } : name,
    );
  }
  const layers = read.listOf((item, at): Layer => {
    const { name = '', packages, paths } = typeof item === 'string' ? { name: item } : readDefinition(item, at);
    if (!isLayerName(name)) throw read.badSetting(`the name of ${at}`, 'letters, digits, ".", "_" and "-"', name);
    if (!packages && !paths && !BUILT_IN.includes(name)) {
      throw read.badSetting(at, `one of ${BUILT_IN.join(', ')}, or a layer with "packages" or "paths"`, item);
    }
    return { name, packages: new Globs(packages), paths: new Globs(paths) };
  })(items, where);
  const names = layers.map(({ name }) => name.toLowerCase());
  if (new Set(names).size < names.length) throw read.badSetting(where, 'layers with different names', names);
  return layers;
};

/** Built-in layers that the setting does not place keep their places: `application` last, the others first. */
export function withBuiltInLayers(layers: Layer[] = []): Layer[] {
  const missing = BUILT_IN.filter((name) => !layers.some((layer) => layer.name === name));
  const builtIn = missing.map((name) => ({ name, packages: new Globs(), paths: new Globs() }));
  return [
    ...builtIn.filter(({ name }) => name !== 'application'),
    ...layers,
    ...builtIn.filter(({ name }) => name === 'application'),
  ];
}
