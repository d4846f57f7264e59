// Tells the user of what they might not expect to find in the archive, or to miss there.
import path from 'node:path';
import { isFolder } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { someOf } from '../../launcher/base/text.ts';
import { Globs } from '../common/globs.ts';
import { joinNames, relativeName, withFoldersAbove } from '../common/paths.ts';
import type { FileRules } from '../files/file-rules.ts';
import type { InstalledPackage } from '../packages/installation.ts';
import type { Project } from '../project/project.ts';
import type { IgnoredData } from './ignored-data.ts';
import type { Layout } from './layout.ts';

/** A key there was made for the purpose. */
const FOR_TESTS = /(^|\/)(__)?(tests?|specs?|fixtures?|mocks?|examples?|e2e)(__)?\/|\.(test|spec)\.\w+$/;

function warnOfSecrets(
  { folder, notices }: Project,
  rules: FileRules,
  layout: Layout,
  authored: InstalledPackage[],
): void {
  const names = authored.flatMap((each) =>
    layout.filesOf(each.folder).flatMap(({ name, source }) => {
      const secrecy = source && rules.doubtful.get(source);
      if (secrecy === 'holds a private key' && FOR_TESTS.test(name)) return [];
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

/** An app that swallows the miss would not say why it lacks its settings. */
function noteSecretsOfStart({ folder, launch, notices }: Project): void {
  const named = launch.named.map((file) => relativeName(folder, file));
  for (const { name } of notices.leftOut.filter((each) => each.reason === 'secret' && named.includes(each.name))) {
    notices.notes.push(
      `The start script reads ${name}, which is left out. Put it at that path in the archive's folder.`,
    );
  }
}

export function noteIgnoredData({ folder, notices }: Project, ignored: IgnoredData[]): void {
  const names = ignored.map((each) => joinNames(relativeName(folder, each.folder), each.name));
  if (names.length === 0) return;
  notices.notes.push(
    `Packed, although git ignores it: ${someOf([...new Set(names)], 20)}. bootpack.exclude leaves it out.`,
  );
}

/** A tool's list is what npm has always given its users, so only a service is told what its own drops. */
function reportLists(project: Project, rules: FileRules, layout: Layout, authored: InstalledPackage[]): void {
  const { folder, notices, start } = project;
  const unlisted = [...rules.absent].flatMap(([file, rule]) => (rule === 'files' ? file : []));
  for (const file of [...unlisted.filter(isFolder), ...unlisted.filter((each) => !isFolder(each))]) {
    const name = relativeName(folder, file) + (isFolder(file) ? '/' : '');
    if (layout.placement.ownerOf(file) !== folder) notices.leaveOut(name, 'unlisted and ignored by git');
    else if (start?.kind !== 'tool' && !authored.some((each) => isWithin(each.folder, file))) {
      notices.leaveOut(name, 'not in "files"');
    }
  }
  const packed = rules.added.size > 0 ? authored.flatMap((each) => layout.filesOf(each.folder)) : [];
  const added = packed.flatMap(({ source }) => (source && rules.added.has(source) ? relativeName(folder, source) : []));
  if (added.length === 0) return;
  notices.notes.push(`Packed although "files" does not list it, as the code names it: ${someOf(added, 10)}.`);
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
  noteSecretsOfStart(project);
  reportLists(project, rules, layout, authored);
  warnOfUnusedIncludes(project, layout, packages);
  warnOfBrokenLinks(project, layout, packages);
}
