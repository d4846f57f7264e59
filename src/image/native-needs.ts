// What the app's native code needs of a Linux: a C library, and unless it uses Node-API, one ABI of Node.
import { describePackage, type PackageJson } from '../common/package-json.ts';
import { type Build, buildOf } from '../files/addon-builds.ts';
import { platformOfFile } from '../files/native-files.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import { binaryServes, isForSomePlatforms, packageServes, parseTarget } from '../packages/targets.ts';
import type { Plan } from '../plan/plan-types.ts';

export interface NativeNeed {
  label: string;
  /** One that fits is enough. */
  builds: Build[];
}

function buildsIn(files: PlannedFile[], json: PackageJson, cpu: string): Build[] {
  const [glibc, musl] = [parseTarget(`linux-${cpu}`), parseTarget(`linux-${cpu}-musl`)];
  const served = [glibc, musl].filter((target) => packageServes(json, target));
  if (served.length === 0) return [];
  const declared = served.length === 1 ? served[0].libc : undefined;
  const builds = files
    .filter(({ name, source, isDirectory }) => name.endsWith('.node') && source && !isDirectory)
    .filter((addon) => !/android|electron/.test(addon.name) && binaryServes(platformOfFile(addon) ?? glibc, glibc))
    .map(buildOf)
    .map(({ libc, abi }) => ({ libc: declared ?? libc, abi }));
  return builds.length === 0 && declared ? [{ libc: declared, abi: undefined }] : builds;
}

/** `cpu` is in Node's terms. Packages for one platform each stand in for one another. */
export function nativeNeeds({ appFiles, packages }: Plan, cpu: string): NativeNeed[] {
  const needs = new Map<string, NativeNeed>([['', { label: 'the project', builds: buildsIn(appFiles, {}, cpu) }]]);
  for (const { json, files, name, version, path: place } of packages) {
    const family = isForSomePlatforms(json) ? `${name.replace(/-?(musl|gnu|glibc)/g, '')}@${version}` : place;
    const builds = buildsIn(files, json, cpu);
    if (builds.length === 0) continue;
    if (!needs.has(family)) needs.set(family, { label: describePackage(json, name), builds: [] });
    needs.get(family)!.builds.push(...builds);
  }
  return [...needs.values()].filter(({ builds }) => builds.some(({ libc, abi }) => libc ?? abi));
}
