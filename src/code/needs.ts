// Checks the rules for what is packed against the code: what does it need that they would leave out?
import fs from 'node:fs';
import path from 'node:path';
import { isFolder, namesIn } from '../../launcher/base/fs.ts';
import { packageNameOf } from '../../launcher/base/package-name.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { binsOf, isRecord, readPackageJsonIn } from '../common/package-json.ts';
import { relativeName } from '../common/paths.ts';
import type { Selection } from '../packages/dependencies.ts';
import type { Installation, InstalledPackage } from '../packages/installation.ts';
import type { Project } from '../project/project.ts';
import { LOADS_PLUGINS } from '../start/frameworks.ts';
import { MAYBE, NEVER, SURELY } from './guards.ts';
import type { Mention } from './mentions.ts';
import type { StartedCode } from './started-code.ts';

/** Each word between quotes or slashes, which is far quicker to find than the strings themselves. */
const wordsIn = (text: string): string[] => text.match(/(?<=["'`/:])[^\s"'`/]+(?=["'`/])/g) ?? [];
const QUOTED_NAME = /(?<=["'`]|node_modules\/)(@[\w.-]+\/)?\w[\w.-]*(?=["'`/])/g;
const COMMAND = /(exec|spawn)\w*\)?\(\s*["'`].*/g;
const PLUGIN = /^-(plugin|hook|addon|extension|contrib|adapter|theme|renderer|generator)-/;

function pathOf({ text, use }: Mention): string | undefined {
  const name = text.replace(/^(file|sqlite):(?!\/)/, '').replace(/[^/]*[*{].*/, '');
  const isPath = use === 'path' || use === 'module' || (use !== 'import' && /\/|.\.\w+$|^\.\w+rc$/.test(name));
  return isPath && /\w/.test(name) && !path.isAbsolute(name) ? name : undefined;
}

/** A folder that is there only to be written to. */
const isPlaceholder = (folder: string): boolean =>
  isFolder(folder) && namesIn(folder).every((name) => /^\.(git)?(keep|ignore)$/.test(name));

/** The files and folders that the project's code names in a literal path. Given `words`, only code that has one is read. */
export async function namedPaths({ folder }: Project, code: StartedCode, words?: Set<string>): Promise<string[]> {
  const files = (await code.sources()).filter(
    (file) => isWithin(file, folder) && (!words || wordsIn(code.textOf(file)).some((word) => words.has(word))),
  );
  const named = new Set<string>();
  for (const file of files) {
    for (const name of (await code.mentionsIn(file)).flatMap((mention) => pathOf(mention) ?? [])) {
      const found = code
        .basesOf(file)
        .map((base) => path.resolve(base, name))
        .flatMap((file) => (fs.existsSync(file) ? file : isPlaceholder(path.dirname(file)) ? path.dirname(file) : []));
      const inside = found.filter((each) => isWithin(each, folder));
      for (const each of inside.length > 0 ? inside : found) if (!isWithin(folder, each)) named.add(each);
    }
  }
  return [...named];
}

function packageOf({ text, use }: Mention): string | undefined {
  const [, inModules] = /node_modules\/(.*)/.exec(text) ?? [];
  return inModules ? packageNameOf(inModules) : use === 'path' ? undefined : packageNameOf(text);
}

/** A framework finds its plugins by a mark in their package.json, or by their names. */
function isPluginOf({ json, installedName }: InstalledPackage, host: string): boolean {
  const name = path.posix.basename(installedName);
  return isRecord(json[host]) || (name.startsWith(host) && PLUGIN.test(name.slice(host.length)));
}

const compilesWith = (name: string, { installedName }: InstalledPackage): boolean =>
  LOADS_PLUGINS.some(([compiler, plugins]) => compiler.test(name) && plugins.test(installedName));

export interface PackageNeeds {
  /** Those to pack, by what completes "…, as". */
  needed: Map<InstalledPackage, string>;
  /** Those that may be needed, by the file that names each. */
  doubtful: Map<InstalledPackage, string>;
}

/** Of the packages that only devDependencies reach. */
export async function neededPackages(
  project: Project,
  code: StartedCode,
  installation: Installation,
  { isForDevelopment }: Selection,
): Promise<PackageNeeds> {
  const needs: PackageNeeds = { needed: new Map(), doubtful: new Map() };
  // The root of a monorepo starts one of its members.
  const started = project.start?.script?.app.place.package ?? project.folder;
  const json = started === project.folder ? {} : (readPackageJsonIn(started) ?? {});
  const declared = Object.keys({ ...project.json.devDependencies, ...json.devDependencies });
  const leftOut = (name: string | undefined, from: string): InstalledPackage | undefined => {
    const lookup = name ? installation.resolve({ folder: from }, name) : undefined;
    if (!lookup || !isForDevelopment(lookup.package)) return undefined;
    // The node_modules that a bundler writes into its output is packed with that.
    const holder = lookup.at.slice(0, lookup.at.lastIndexOf('node_modules'));
    return isWithin(project.folder, path.resolve(holder)) || readPackageJsonIn(holder)?.name
      ? lookup.package
      : undefined;
  };
  const programs = new Map(
    declared.flatMap((name) => Object.keys(binsOf(leftOut(name, started)?.json ?? {})).map((bin) => [bin, name])),
  );
  const quoted = new Set(project.launch.packages.map(({ name }) => name));
  for (const file of await code.sources()) {
    const names = [...new Set(code.textOf(file).match(QUOTED_NAME))];
    names.forEach((name) => quoted.add(name));
    const mayRunOne = (code.textOf(file).match(COMMAND) ?? []).some((text) =>
      text.split(/[^\w.-]/).some((word) => programs.has(word)),
    );
    if (!mayRunOne && !names.some((name) => leftOut(name, path.dirname(file)))) continue;
    for (const mention of await code.mentionsIn(file)) {
      const name = mention.use === 'program' ? programs.get(mention.text) : packageOf(mention);
      const found = leftOut(name, path.dirname(file));
      const isImported = mention.use === 'import';
      if (!found || !(isImported || declared.includes(name!))) continue;
      const most = mention.use === 'word' ? MAYBE : SURELY;
      let certainty = Math.min(most, mention.certainty(code.modes));
      while (certainty > NEVER && !(await code.files(certainty)).includes(file)) certainty--;
      if (certainty === SURELY) needs.needed.set(found, 'the code loads them');
      else if (certainty === MAYBE) needs.doubtful.set(found, relativeName(project.folder, file));
    }
  }
  const hosts = Object.keys({ ...project.json.dependencies, ...json.dependencies }).filter((name) => quoted.has(name));
  const loaded = [
    ...hosts,
    ...project.launch.packages.map(({ name }) => name),
    ...[...needs.needed.keys()].map(({ installedName }) => installedName),
  ];
  for (const found of declared.flatMap((name) => leftOut(name, started) ?? [])) {
    const host = hosts.find((name) => isPluginOf(found, name)) ?? loaded.find((name) => compilesWith(name, found));
    if (host && !needs.needed.has(found)) needs.needed.set(found, `${host} may look for them`);
  }
  return needs;
}
