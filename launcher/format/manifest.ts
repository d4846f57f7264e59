import { BootPackError, parseJson, succeeds } from '../base/errors.ts';
import { damaged } from '../zip/block.ts';
import { FORMAT_VERSION, MANIFEST } from './layout.ts';
import type { Preload, StartScript } from './script.ts';
import { type Check, inside, listOf, record, text, withFields } from './shapes.ts';

export type Attributes = Record<string, string>;

export interface PluginDescriptor {
  delegation?: 'child-first' | 'parent-first';
  /** Names, each with the range as written and as plain comparators. */
  requires?: Record<string, [written: string, comparators: string]>;
  peers?: Record<string, [written: string, comparators: string]>;
  optionalPeers?: string[];
  requiredFiles?: string[];
}

export interface TypeScriptDescriptor {
  /** tsconfig's `paths`, with targets relative to the tree's root. */
  paths?: Record<string, string[]>;
  baseUrl?: string;
}

/** The Node in a standalone file. */
export interface RuntimeDescriptor {
  version: string;
  platform: string;
  sha256: string;
  /** The name of its folder in the cache. */
  slot: string;
}

export interface Manifest {
  createdBy?: string;
  name?: string;
  version?: string;
  layout?: 'app' | 'plugin';
  /** This and `project` are relative to the tree's root, which lies above the project in a monorepo. */
  startModule?: string;
  project?: string;
  digest?: string;
  sbomFormat?: string;
  sbomLocation?: string;
  /** SOURCE_DATE_EPOCH, in seconds. */
  timestamp?: number;
  platforms?: string[];
  slim?: boolean;
  /** Whether the archive has a record of what was left out. */
  hasAbsences?: boolean;
  nodeOptions?: string[];
  preload?: Preload[];
  args?: string[];
  loaderPath?: string[];
  provided?: string[];
  /** A regular expression for the names that `provided` matches. */
  providedPattern?: string;
  trustedKeys?: string[];
  buildInfo?: Record<string, unknown>;
  plugin?: PluginDescriptor;
  typescript?: TypeScriptDescriptor;
  /** A path, "true" or "false": the setting, or "false" for a tool that has none. */
  home?: string;
  /** The start script runs a bin, and so holds only where the app is started as a service. */
  isAlsoTool?: boolean;
  /** The paths of each shipped database's files. The first is the one that is opened. */
  databases?: string[][];
  /** Folders that a framework builds and also writes to. */
  outputs?: string[];
  /** Folders in those, where all that the framework writes is of use to this build alone. */
  caches?: string[];
  /** Files and folders of data, which become the app's own in a home. */
  seeds?: string[];
  /** Those that may be data or may be generated. In a home a release may replace them, but never takes them away. */
  lasting?: string[];
  /** What the build left out as a secret, environment files aside. */
  secrets?: string[];
  /** What the archive was built to start, where a project has several. Only one of the same role is its next release. */
  role?: string;
  /** A regular expression for the paths, from the project's folder, that the setting matches. */
  writable?: { pattern: string; opensPackages: boolean };
  env?: Record<string, string>;
  script?: StartScript;
  runtime?: RuntimeDescriptor;
}

const sha256: Check = (value) => String(value).length === 64 && Buffer.from(String(value), 'hex').length === 32;
const isTrue: Check = (value) => value === true;
const pattern: Check = (value) => text(value) && succeeds(['SyntaxError'], () => new RegExp(value as string));
const texts = listOf(text);

/** Each field's attribute name, and what a value must be. */
export const FIELDS: Record<keyof Manifest, [attribute: string, check: Check, encoding?: 'json']> = {
  createdBy: ['Created-By', text],
  name: ['Implementation-Title', text],
  version: ['Implementation-Version', text],
  layout: ['Bootpack-Layout', text],
  startModule: ['Start-Module', inside],
  project: ['Bootpack-Project', inside],
  digest: ['Bootpack-Digest', sha256],
  sbomFormat: ['Sbom-Format', text],
  sbomLocation: ['Sbom-Location', text],
  timestamp: ['Bootpack-Timestamp', Number.isSafeInteger, 'json'],
  platforms: ['Bootpack-Platforms', texts, 'json'],
  slim: ['Bootpack-Slim', isTrue, 'json'],
  hasAbsences: ['Bootpack-Left-Out', isTrue, 'json'],
  nodeOptions: ['Bootpack-Node-Options', texts, 'json'],
  preload: ['Bootpack-Preload', listOf(texts), 'json'],
  args: ['Bootpack-Args', texts, 'json'],
  loaderPath: ['Bootpack-Loader-Path', texts, 'json'],
  provided: ['Bootpack-Provided', texts, 'json'],
  providedPattern: ['Bootpack-Provided-Pattern', pattern],
  trustedKeys: ['Bootpack-Trusted-Keys', texts, 'json'],
  buildInfo: ['Bootpack-Build-Info', record, 'json'],
  plugin: ['Bootpack-Plugin', record, 'json'],
  typescript: ['Bootpack-TypeScript', record, 'json'],
  home: ['Bootpack-Home', text],
  isAlsoTool: ['Bootpack-Also-Tool', isTrue, 'json'],
  databases: ['Bootpack-Databases', listOf(listOf(inside)), 'json'],
  outputs: ['Bootpack-Outputs', listOf(inside), 'json'],
  caches: ['Bootpack-Caches', listOf(inside), 'json'],
  seeds: ['Bootpack-Seeds', listOf(inside), 'json'],
  lasting: ['Bootpack-Lasting', listOf(inside), 'json'],
  secrets: ['Bootpack-Secrets', texts, 'json'],
  role: ['Bootpack-Role', text],
  writable: ['Bootpack-Writable', withFields({ pattern }), 'json'],
  env: ['Bootpack-Env', record, 'json'],
  script: ['Bootpack-Script', record, 'json'],
  runtime: ['Bootpack-Runtime', withFields({ slot: inside }), 'json'],
};

export function checkFormat(label: string, format: number): void {
  if (format <= FORMAT_VERSION) return;
  const message = `${label} has format version ${format}, which is newer than the ${FORMAT_VERSION} that this boot-pack reads`;
  const remedy = 'Upgrade boot-pack. To load it as a plugin, rebuild the host with the newer boot-pack.';
  throw new BootPackError('BOOTPACK_NEWER_FORMAT', message, remedy);
}

export interface Metadata {
  manifest: Manifest;
  attributes: Attributes;
}

export function parseManifest(label: string, source: string): Metadata {
  const invalid = (name: string): BootPackError => damaged({ label }, `${MANIFEST} has an invalid ${name}`);
  const attributes: Attributes = {};
  for (const line of source.replace(/\r?\n /g, '').split(/\r?\n/)) {
    if (line === '') break;
    const colon = line.indexOf(': ');
    if (colon < 1) throw invalid('line');
    const value = line.slice(colon + 2);
    // Text that holds a line break, or starts with a quote, is written as a JSON string.
    attributes[line.slice(0, colon)] = value.startsWith('"') ? (parseJson(value) ?? value) : value;
  }
  const format = Number(attributes['Bootpack-Format']);
  if (!(format >= 1)) throw invalid('Bootpack-Format');
  checkFormat(label, format);

  const manifest: Record<string, unknown> = Object.create(null);
  for (const key of Object.keys(FIELDS)) {
    const [attribute, check, encoding] = FIELDS[key as keyof Manifest];
    const value = attributes[attribute];
    if (value === undefined) continue;
    manifest[key] = encoding ? parseJson(value) : value;
    if (!check(manifest[key])) throw invalid(attribute);
  }
  return { manifest, attributes };
}
