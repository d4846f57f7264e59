// Tells the user what the code has added to the rules, and what it may need and does not get.
import { isWithin } from '../../launcher/base/paths.ts';
import { someOf } from '../../launcher/base/text.ts';
import type { PackageNeeds } from '../code/needs.ts';
import { relativeName } from '../common/paths.ts';
import { hasSecretName } from '../files/secrets.ts';
import type { Selection } from '../packages/dependencies.ts';
import type { Project } from '../project/project.ts';

export function reportNeeds(
  { notices, start }: Project,
  { needed, doubtful }: PackageNeeds,
  { packages }: Selection,
): void {
  for (const reason of new Set(needed.values())) {
    const names = [...needed].flatMap(([each, own]) => (own === reason ? each.installedName : []));
    notices.notes.push(`Packed from devDependencies, as ${reason}: ${[...new Set(names)].join(', ')}.`);
  }
  const missed = [...doubtful].filter(([each]) => !packages.has(each));
  // npm has never given a tool's users its devDependencies.
  if (missed.length === 0 || start?.kind === 'tool') return;
  notices.warn(
    'BOOTPACK_DEV_DEPENDENCY_NAMED',
    `the code may load what is left out as a devDependency: ${missed.map(([each, file]) => `${each.installedName} (in ${file})`).join(', ')}`,
    `To pack one, move it to "dependencies", or put "node_modules/${missed[0][0].installedName}" in bootpack.include. If the app does without it, list it in bootpack.excludeDependencies.`,
  );
}

/** A server's folder in a repository often serves the client's, beside it. */
export function warnOfOutside(
  { folder, notices }: Project,
  { packages }: Selection,
  reached: string[],
  top: string,
): void {
  const isPacked = (file: string): boolean => [...packages.keys()].some((each) => isWithin(file, each.folder));
  const names = reached
    .filter((file) => isWithin(file, top) && !isPacked(file) && !hasSecretName(file))
    .map((file) => relativeName(folder, file))
    .filter((name) => !name.includes('node_modules'));
  if (names.length === 0) return;
  notices.warn(
    'BOOTPACK_OUTSIDE_PROJECT',
    `the code names ${someOf([...new Set(names)])}, which lies outside the project and is not packed`,
    `Build from ${top}, with "npm --prefix ${relativeName(top, folder)} start" as the start script of a package.json there.`,
  );
}
