// Tells the user of what they might not expect to find in the archive, or to miss there.
import path from 'node:path';
import { Globs } from '../common/globs.ts';
import { someOf } from '../common/notices.ts';
import { joinNames, relativeName, withFoldersAbove } from '../common/paths.ts';
import type { FileRules } from '../files/file-rules.ts';
import { GitIgnore } from '../files/git-ignore.ts';
import type { InstalledPackage } from '../packages/installation.ts';
import type { Project } from '../project/project.ts';
import type { Layout } from './layout.ts';

const CODE = /\.([cm]?[jt]sx?|css|map|node|wasm|tsbuildinfo)$/;
const DATA_FOLDER = /^\.?(uploads?|logs?|data|db|storage|backups?|dumps?|te?mp|sessions)$/i;
const DATA_FILE = /\.(db3?|sqlite3?|duckdb|log|dump|bak)$/i;

function warnOfSecrets(
  { folder, notices }: Project,
  rules: FileRules,
  layout: Layout,
  authored: InstalledPackage[],
): void {
  const names = authored.flatMap((each) =>
    layout.filesOf(each.folder).flatMap(({ name, source }) => {
      const secrecy = source && rules.doubtful.get(source);
      const why = secrecy === 'secret' ? 'looks like a credential' : secrecy;
      return why ? `${joinNames(relativeName(folder, each.folder), name)} (${why})` : [];
    }),
  );
  if (names.length === 0) return;
  notices.warn(
    'BOOTPACK_SECRET_PACKED',
    `anyone who has the archive can read ${names.join(', ')}`,
    'Leave a file out with bootpack.exclude. If it is meant to ship, name it in bootpack.include.',
  );
}

/** Git ignores built code too, which is what an archive is for. */
function ignoredDataIn(folder: string, layout: Layout): string[] {
  const git = new GitIgnore(folder);
  const groups = new Map<string, string[]>();
  for (const { name, isDirectory } of layout.filesOf(folder)) {
    const top = !isDirectory && !name.includes('node_modules/') && git.topmostIgnored(path.join(folder, name));
    if (top) (groups.get(top) ?? groups.set(top, []).get(top)!).push(name);
  }
  return [...groups].flatMap(([top, names]) => {
    const own = relativeName(folder, top);
    const isBuilt = !DATA_FOLDER.test(path.basename(top)) && names.some((name) => CODE.test(name));
    if (!isBuilt) return own === names[0] ? own : `${own}/`;
    return names.flatMap((name) => (DATA_FILE.test(name) ? name : (/^.*?\/uploads\//.exec(name) ?? [])));
  });
}

function noteIgnoredData({ folder, notices }: Project, layout: Layout, authored: InstalledPackage[]): void {
  const names = authored.flatMap((each) =>
    ignoredDataIn(each.folder, layout).map((name) => joinNames(relativeName(folder, each.folder), name)),
  );
  if (names.length === 0) return;
  notices.notes.push(
    `Packed, although git ignores it: ${someOf([...new Set(names)], 20)}. bootpack.exclude leaves it out.`,
  );
}

function warnOfUnusedIncludes(
  { folder, settings, notices }: Project,
  layout: Layout,
  packages: InstalledPackage[],
): void {
  let unused = new Globs(settings.include).unused();
  for (const each of packages) {
    if (unused.length === 0) return;
    const globs = new Globs(unused);
    const { installedName } = each;
    const aliases = each.folder === folder ? [] : [`node_modules/${installedName}`, installedName];
    const prefixes = [relativeName(folder, each.folder), ...aliases];
    for (const { name } of layout.filesOf(each.folder)) {
      globs.matches(...prefixes.map((prefix) => joinNames(prefix, name)));
    }
    if (each.folder === folder) {
      const place = `/${layout.placement.of(folder)}`;
      for (const link of layout.links.targets.keys()) globs.matches(path.posix.relative(place, `/${link}`));
    }
    unused = globs.unused();
  }
  // Other platforms' packages are added later.
  for (const glob of unused.filter((each) => !settings.platforms?.length || !each.includes('node_modules'))) {
    notices.warn(
      'BOOTPACK_UNUSED_GLOB',
      `include: "${glob}" matches no file of the project that can be packed`,
      'It matches paths from the folder of package.json, and a more specific exclude wins over it.',
    );
  }
}

function warnOfBrokenLinks({ notices }: Project, layout: Layout, packages: InstalledPackage[]): void {
  const { links, placement } = layout;
  if (links.authored.size === 0) return;
  const files = packages.flatMap(({ folder }) => {
    const place = placement.of(folder)!;
    return layout.filesOf(folder).map(({ name }) => joinNames(place, name));
  });
  const packed = withFoldersAbove([...files, ...links.targets.keys()]);
  for (const [from, to] of links.authored) {
    if (packed.has(to)) continue;
    const message = `the link ${from} will dangle, since ${to} is left out`;
    notices.warn('BOOTPACK_DANGLING_LINK', message, 'Name its target in bootpack.include, or exclude the link.');
  }
}

/** `packages` has the project first. */
export function reviewContents(project: Project, rules: FileRules, layout: Layout, packages: InstalledPackage[]): void {
  const authored = packages.filter(({ isLinked }) => isLinked);
  warnOfSecrets(project, rules, layout, authored);
  noteIgnoredData(project, layout, authored);
  warnOfUnusedIncludes(project, layout, packages);
  warnOfBrokenLinks(project, layout, packages);
}
