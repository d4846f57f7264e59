import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import type { Manifest, PluginDescriptor } from '../../launcher/format/manifest.ts';
import { askGit } from '../common/git.ts';
import { escapeForRegExp, Globs } from '../common/globs.ts';
import { encodeKey, readKey } from '../common/keys.ts';
import { unlessEmpty } from '../common/unless-empty.ts';
import type { Project } from '../project/project.ts';
import { badSetting } from '../settings/setting-readers.ts';

function sourceDateEpoch(): number | undefined {
  const value = process.env.SOURCE_DATE_EPOCH?.trim();
  if (!value) return undefined;
  if (/^\d{1,11}$/.test(value)) return Number(value);
  throw new BootPackError(
    'BOOTPACK_BAD_SETTING',
    `SOURCE_DATE_EPOCH is "${value}"`,
    'Set it to whole seconds since 1970, or unset it.',
  );
}

export const gitCommitOf = (folder: string): string | undefined =>
  askGit(folder, 'rev-parse', '--verify', 'HEAD')?.trim();

function buildInfoOf({ json, settings, folder }: Project, timestamp: number | undefined): Manifest['buildInfo'] {
  if (!settings.buildInfo) return undefined;
  const { time, ...properties } = settings.buildInfo;
  const now = new Date(timestamp === undefined ? Date.now() : timestamp * 1000).toISOString();
  return {
    name: json.name,
    version: json.version,
    commit: gitCommitOf(folder),
    time: time === true ? now : time || undefined,
    ...properties,
  };
}

async function pluginDescriptorOf({ json, settings }: Project): Promise<PluginDescriptor | undefined> {
  const { delegation, requires = {}, requiredFiles } = settings.plugin ?? {};
  const peers = json.peerDependencies ?? {};
  if (!unlessEmpty({ ...requires, ...peers })) {
    return delegation || requiredFiles ? { delegation, requiredFiles } : undefined;
  }

  const { default: validRange } = await import('semver/ranges/valid.js');
  // "workspace:^" and the like name a place, not a version.
  const comparatorsOf = (range: string): string | null =>
    validRange(String(range).replace(/^(workspace:|npm:.+@)/, ''));
  const invalid = Object.entries(requires).find(([, range]) => !comparatorsOf(range));
  if (invalid) throw badSetting(`bootpack.plugin.requires.${invalid[0]}`, 'a version range', invalid[1]);
  const normalised = (ranges: Record<string, string>): PluginDescriptor['peers'] =>
    unlessEmpty(
      Object.fromEntries(Object.entries(ranges).map(([name, range]) => [name, [range, comparatorsOf(range) ?? '*']])),
    );
  const optionalPeers = Object.keys(peers).filter((name) => json.peerDependenciesMeta?.[name]?.optional);
  return {
    delegation,
    requires: normalised(requires),
    peers: normalised(peers),
    optionalPeers: unlessEmpty(optionalPeers),
    requiredFiles,
  };
}

/** A package that is provided under its own name is asked for under its alias. */
function providedPatternOf({ json, settings }: Project): string | undefined {
  const provided = new Globs(settings.provided);
  if (provided.isEmpty) return undefined;
  const aliases = Object.entries({ ...json.dependencies, ...json.optionalDependencies }).filter(
    ([alias, specifier]) => {
      const name = /^npm:(@?[^@]+)/.exec(String(specifier))?.[1];
      return name !== undefined && provided.matches(alias, name);
    },
  );
  return [provided.source, ...aliases.map(([alias]) => `^${escapeForRegExp(alias)}$`)].join('|');
}

/** The part of the manifest that follows from package.json alone. */
export async function describeProject(project: Project): Promise<Manifest> {
  const { json, settings, folder } = project;
  const timestamp = sourceDateEpoch();
  if (settings.layout === 'plugin' && !json.name) {
    throw new BootPackError(
      'BOOTPACK_BAD_PACKAGE_JSON',
      'a plugin is loaded by its name, and package.json has none',
      'Add a "name".',
    );
  }
  const keyOf = (source: string): string =>
    encodeKey(
      readKey('public', source.includes('-----BEGIN') ? source : path.resolve(folder, source.replaceAll('\\', '/'))),
    );
  return {
    name: json.name,
    version: json.version,
    layout: settings.layout === 'plugin' ? 'plugin' : 'app',
    timestamp,
    platforms: unlessEmpty(settings.platforms),
    slim: settings.slim || undefined,
    env: unlessEmpty(settings.env),
    loaderPath: unlessEmpty(settings.loaderPath),
    home: settings.home ?? (project.start?.kind === 'tool' ? 'false' : undefined),
    isAlsoTool: project.start?.kind === 'both' || undefined,
    provided: unlessEmpty(settings.provided),
    providedPattern: providedPatternOf(project),
    trustedKeys: settings.plugin?.trustedKeys?.map(keyOf),
    buildInfo: buildInfoOf(project, timestamp),
    plugin: await pluginDescriptorOf(project),
  };
}
