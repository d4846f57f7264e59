import type { Layers } from '../../launcher/format/layers.ts';
import {
  ABSENCES,
  APP_FOLDER,
  BILL_OF_MATERIALS,
  FORMAT_VERSION,
  LAUNCHER_FOLDER,
  LAYERS_INDEX,
  MANIFEST,
  MODULES_INDEX,
  RUNTIME_FOLDER,
  TRAINING,
} from '../../launcher/format/layout.ts';
import { FIELDS, type Manifest } from '../../launcher/format/manifest.ts';
import { escapeField } from '../../launcher/format/modules-index.ts';
import { ONE_PIECE } from '../../launcher/zip/limits.ts';
import { keepNameWithin, keepWithin } from '../common/limits.ts';
import { layerOfAppFile, layerOfPackage } from '../plan/layers.ts';
import type { Plan } from '../plan/plan-types.ts';
import type { PackedPackage } from './nested-zips.ts';

const MAX_LINE_BYTES = 72;

/** JAR manifests continue a long line after a space. A character is never split. */
function wrapLine(line: string): string {
  const bytes = Buffer.from(line);
  const pieces: string[] = [];
  for (let start = 0, end; start < bytes.length; start = end) {
    end = start + MAX_LINE_BYTES - (start > 0 ? 1 : 0);
    while ((bytes[end] & 0xc0) === 0x80) end--;
    pieces.push(bytes.toString('utf8', start, end));
  }
  return `${pieces.join('\n ')}\n`;
}

/** For the manifest, the indexes and the bill of materials, which are read whole. */
export function keepReadable(name: string, size: number): void {
  const remedy = 'Move large values out of the bootpack settings and the start script, into files of the project.';
  keepWithin(name, size, ONE_PIECE, name === MANIFEST ? remedy : undefined);
}

export function formatManifest(manifest: Manifest): string {
  const lines = ['Manifest-Version: 1.0', `Bootpack-Format: ${FORMAT_VERSION}`];
  for (const [key, [attribute, , encoding]] of Object.entries(FIELDS)) {
    const value = manifest[key as keyof Manifest];
    if (value === undefined) continue;
    const isPlainText = !encoding && !/^"|\p{Cc}|\p{Cs}/u.test(value as string);
    lines.push(`${attribute}: ${isPlainText ? value : JSON.stringify(value)}`);
  }
  // Each line that is continued takes two bytes more. Wrapping takes memory, so the worst is refused before it.
  const unwrapped = lines.reduce((sum, line) => sum + Buffer.byteLength(line), 0);
  keepReadable(MANIFEST, unwrapped + 2 * (Math.floor(unwrapped / (MAX_LINE_BYTES - 1)) - 2 * lines.length));
  return `${lines.map(wrapLine).join('')}\n`;
}

export function formatModulesIndex({ links, unpack }: Plan, packages: PackedPackage[]): string {
  const line = (fields: (string | number)[]): string =>
    `${fields.map((field) => escapeField(String(field))).join('\t')}\n`;
  const records = [
    ...[...links].map(([path, target]) => [path, 'link', target]),
    ...packages.map(({ record: r }) => [r.path, 'package', r.entry, r.offset, r.size, r.directoryCrc, ...r.companions]),
  ];
  for (const [path] of records) keepNameWithin(String(path));
  unpack.forEach(keepNameWithin);
  return line(['unpack', ...unpack]) + records.map(line).sort().join('');
}

export function assignLayers(plan: Plan, packages: PackedPackage[], isTrained: boolean): Layers {
  const layers: Layers = new Map(plan.manifest.runtime ? [['runtime', [RUNTIME_FOLDER]]] : []);
  for (const { name } of plan.layers) layers.set(name, layers.get(name) ?? []);
  const assigned = new Set<string>();
  const assign = (layer: string, entry: string): void => {
    if (!assigned.has(entry)) layers.get(layer)!.push(entry);
    assigned.add(entry);
  };
  for (const { planned, record } of packages) assign(layerOfPackage(plan.layers, planned), record.entry);
  assign('launcher', LAUNCHER_FOLDER);
  const appLayers = plan.appFiles.map((file) => layerOfAppFile(plan, file));
  if (appLayers.every((layer) => layer === 'application')) assign('application', APP_FOLDER);
  else plan.appFiles.forEach((file, i) => assign(appLayers[i], APP_FOLDER + file.name + (file.isDirectory ? '/' : '')));
  // These hold digests and offsets, which change with any change at all.
  for (const entry of [MODULES_INDEX, LAYERS_INDEX, MANIFEST, BILL_OF_MATERIALS]) assign('application', entry);
  if (plan.absences) assign('application', ABSENCES);
  if (isTrained) layers.set('training', [...(layers.get('training') ?? []), TRAINING]);
  return layers;
}

/** Spring Boot's syntax, which is also YAML. */
export function formatLayers(layers: Layers): string {
  const line = (indent: string, name: string, end = ''): string => `${indent}- ${JSON.stringify(name)}${end}\n`;
  return [...layers]
    .map(([layer, names]) => line('', layer, ':') + names.map((name) => line('  ', name)).join(''))
    .join('');
}
