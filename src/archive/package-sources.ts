// Tells where a package came from. A scanner takes a plain "pkg:npm" for the public package of that name.
import fs from 'node:fs';
import path from 'node:path';
import { parseJson, unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { GIT_HOSTS } from '../common/git.ts';
import { isRecord } from '../common/package-json.ts';
import type { PlannedPackage } from '../contents/planned-package.ts';
import type { Plan } from '../plan/plan-types.ts';

/** The kinds with an address are named as the qualifiers of a package URL are. */
export type PackageSource =
  { kind: 'public' | 'local' } | { kind: 'vcs_url' | 'download_url' | 'repository_url'; address: string };

const PUBLIC_REGISTRY = /^https?:\/\/registry\.(npmjs\.(org|com)|yarnpkg\.com)(\/|$)/;
/** pnpm and Bun name a folder of their store after the address, where that is not a registry. */
const STORED_BY_ADDRESS = /\/\.(pnpm|bun)\/[^/_]*(_[^/@]*)?@(git|github|gitlab|https?|file|codeload)[+.][^/]*\//;

/** A user's name, a password and a query can each be a token. */
const withoutSecrets = (address: string): string =>
  address.replace(/^([\w+]+:\/\/)(?!git@)[^/]*@/, '$1').replace(/\?[^#]*/, '');

/** Nothing for a version, a tag or an alias, which a registry answers. */
function sourceOfSpecifier(specifier: string): PackageSource | undefined {
  if (/^(file:|link:|portal:|workspace:|~?[./\\]*[/\\]|[a-z]:[/\\]|git\+file:)/i.test(specifier)) {
    return { kind: 'local' };
  }
  const [, host = 'github', repository] =
    /^(?:(github|gitlab|bitbucket|gist):|(?=[\w.-]+\/))(.+)$/.exec(specifier) ?? [];
  if (/^[^:]*\.(tgz|tar(\.gz)?)$/.test(specifier)) return { kind: 'local' };
  const address = withoutSecrets(
    repository
      ? `git+https://${GIT_HOSTS[host]}/${repository}`
      : specifier.replace(/^git@([^:]+):/, 'git+ssh://git@$1/'),
  );
  if (/^git[+:]|^https?:.*\.git(#|$)/.test(address)) {
    return { kind: 'vcs_url', address: address.replace(/^http/, 'git+http').replace('#', '@') };
  }
  return /^https?:/.test(address) && !PUBLIC_REGISTRY.test(address) ? { kind: 'download_url', address } : undefined;
}

/** What this user cannot read has had no say in the installation either. */
const readText = (file: string): string => unless(UNREACHABLE, () => decodeText(fs.readFileSync(file))) ?? '';

/** Only the project's own files count, since the user's would make the archive differ from machine to machine. */
function registriesByScope(folders: string[]): Map<string, string> {
  const text = folders.map((folder) => readText(path.join(folder, '.npmrc'))).join('\n');
  const lines = [...text.matchAll(/^\s*(@[^:\s]+):registry\s*=\s*["']?(https?:[^\s"']+)/gm)];
  return new Map(lines.map(([, scope, address]) => [scope, withoutSecrets(address)]));
}

type Locked = Record<string, { version?: string; resolved?: unknown } | undefined>;

/** npm's record also knows of overrides, and has the very commit. A lockfile with conflicts in it is of no use. */
function lockedPackages(root: string): Locked {
  const text =
    readText(path.join(root, 'package-lock.json')) || readText(path.join(root, 'node_modules/.package-lock.json'));
  return parseJson(text)?.packages ?? {};
}

function specifiersByPath({ json, dependsOn, packages }: Plan): Map<string, string[]> {
  const forced = [json.overrides, json.resolutions, isRecord(json.pnpm) && json.pnpm.overrides].filter(isRecord);
  const texts = (values: unknown[]): string[] => values.filter((value) => typeof value === 'string');
  const byPath = new Map(packages.map((each) => [each.path, each]));
  const specifiers = new Map(
    packages.map(({ path: place, installedName: name }) => [
      place,
      texts(forced.map((table) => table[name] ?? table[`**/${name}`])),
    ]),
  );
  for (const dependent of [{ json, dependsOn }, ...packages]) {
    const declared = { ...dependent.json.dependencies, ...dependent.json.optionalDependencies };
    for (const place of dependent.dependsOn) {
      specifiers.get(place)!.push(...texts([declared[byPath.get(place)!.installedName]]));
    }
  }
  return specifiers;
}

export function sourceFinder(plan: Plan): (planned: PlannedPackage) => PackageSource {
  const [project] = plan.folders;
  const root = path.resolve(project, path.posix.relative(`/${plan.manifest.project ?? ''}`, '/'));
  const [scopes, locked, specifiers] = [
    registriesByScope([root, project]),
    lockedPackages(root),
    specifiersByPath(plan),
  ];
  // Where nothing comes from the public registry, the other one is a mirror of it.
  const usesNoMirror = Object.values(locked).some((entry) => PUBLIC_REGISTRY.test(String(entry?.resolved)));

  return ({ path: place, name, version, json, origin }) => {
    if (origin === 'workspace' || json.private) return { kind: 'local' };
    const entry = locked[place];
    const resolved = entry?.version === version && typeof entry?.resolved === 'string' ? entry.resolved : '';
    const lockedRegistry =
      /^https?:/.test(resolved) && resolved.includes(`/${name}/-/`) && resolved.split(`/${name}/-/`)[0];
    const isLockedElsewhere = /^(git|file)/.test(resolved);
    const direct = [...(isLockedElsewhere ? [resolved] : []), ...specifiers.get(place)!]
      .map(sourceOfSpecifier)
      .find(Boolean);
    if (direct) return direct;
    if (STORED_BY_ADDRESS.test(`/${place}`)) return { kind: 'local' };

    const publishedTo = isRecord(json.publishConfig) ? String(json.publishConfig.registry) : undefined;
    const isOwnRegistry = usesNoMirror || (publishedTo !== undefined && resolved.startsWith(publishedTo));
    const registry = scopes.get(name.split('/')[0]) ?? (isOwnRegistry && (lockedRegistry || (resolved && publishedTo)));
    const isElsewhere =
      registry && /^https?:/.test(registry) && !PUBLIC_REGISTRY.test(registry) && !PUBLIC_REGISTRY.test(resolved);
    return isElsewhere ? { kind: 'repository_url', address: withoutSecrets(registry) } : { kind: 'public' };
  };
}
