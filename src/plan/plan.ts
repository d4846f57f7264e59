import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { packageNameOf } from '../../launcher/base/package-name.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { someOf } from '../../launcher/base/text.ts';
import { countEntries } from '../../launcher/format/count-entries.ts';
import type { Manifest } from '../../launcher/format/manifest.ts';
import { keepTotalsWithin } from '../common/limits.ts';
import type { Notices } from '../common/notices.ts';
import { relativeName, withFoldersAbove } from '../common/paths.ts';
import type { Scratch } from '../common/scratch.ts';
import { unlessEmpty } from '../common/unless-empty.ts';
import { type Contents, gatherContents } from '../contents/contents.ts';
import { workspaceFilesOf } from '../contents/planned-package.ts';
import { findDatabases } from '../files/databases.ts';
import { FileRules } from '../files/file-rules.ts';
import { type PlannedFile, withBytes } from '../files/planned-file.ts';
import { packageServes, parseTarget, thisMachine } from '../packages/targets.ts';
import type { Project } from '../project/project.ts';
import { withBuiltInLayers } from '../settings/layers.ts';
import { recordAbsences } from './absences.ts';
import { describeProject } from './describe.ts';
import { describeHome } from './home.ts';
import type { Plan } from './plan-types.ts';
import { drop, findDroppable } from './slim.ts';
import { planUnpacking } from './unpacking.ts';

export interface PlanOptions {
  /** Real paths that must not be packed: the output, the signing key, the cache. */
  neverPacked: string[];
  scratch: Scratch;
  /** It will run on its platforms alone, so the packages of others are of no use. */
  isStandalone?: boolean;
}

export const sizeOf = (files: PlannedFile[]): number => files.reduce((sum, { size }) => sum + size, 0);

export const allFiles = ({ appFiles, packages }: Pick<Plan, 'appFiles' | 'packages'>): PlannedFile[] =>
  [appFiles, ...packages.map(({ files }) => files)].flat();

const allPaths = ({ appFiles, packages, links }: Contents): string[] => [
  ...appFiles.map(({ name }) => name),
  ...packages.flatMap((each) => each.files.map(({ name }) => `${each.path}/${name}`)),
  ...links.keys(),
];

function warnOfCaseCollisions(paths: string[], notices: Notices): void {
  const spellings = new Map<string, string>();
  const collisions = new Set<string>();
  for (const full of paths) {
    for (let name = full; name !== ''; name = name.slice(0, Math.max(0, name.lastIndexOf('/')))) {
      const folded = name.toLowerCase().normalize();
      const other = spellings.get(folded);
      if (other === name) break;
      if (other === undefined) spellings.set(folded, name);
      else if (path.posix.dirname(other) === path.posix.dirname(name)) collisions.add(`${other} and ${name}`);
    }
  }
  if (collisions.size === 0) return;
  const remedy =
    'Both are packed and can be read, but they collide if unpacked on a case-blind disk, as on macOS or Windows.';
  notices.warn('BOOTPACK_CASE_COLLISION', `names differ only in case: ${someOf([...collisions], 3)}`, remedy);
}

function checkEssentials({ launch, start }: Project, { placement }: Contents, paths: string[]): void {
  for (const file of launch.essentials.filter((each) => !paths.includes(placement.of(each)!))) {
    const isOutside = placement.of(file) === undefined;
    const message = `${file === start?.file ? 'the Start-Module' : 'the preload or step'} ${file} ${isOutside ? 'lies outside the project' : 'is left out of the archive'}`;
    const remedy = isOutside
      ? 'Move it into the project.'
      : 'Name it in bootpack.include, or take it out of bootpack.exclude.';
    throw new BootPackError('BOOTPACK_NO_START_MODULE', message, remedy);
  }
}

/** A preloaded package that is only a devDependency would fail at the start of every run. */
function checkPreloads({ launch, settings }: Project, { packages }: Contents): void {
  for (const [flag, specifier] of launch.preloads) {
    const name = packageNameOf(specifier);
    if (
      !name ||
      flag.startsWith('--env-file') ||
      settings.provided ||
      packages.some(({ installedName }) => installedName === name)
    ) {
      continue;
    }
    const remedy = 'Correct the path, or move the package to "dependencies".';
    throw new BootPackError(
      'BOOTPACK_MISSING_PRELOAD',
      `the preload ${specifier} is neither a file of the project nor a packed package`,
      remedy,
    );
  }
}

function rewriteScriptFiles({ launch }: Project, { appFiles, packages }: Contents): void {
  for (const files of launch.rewritten.size > 0 ? [appFiles, ...packages.map((each) => each.files)] : []) {
    for (const [i, file] of files.entries()) {
      const text = launch.rewritten.get(file.source ?? '');
      if (text !== undefined) files[i] = withBytes(file, Buffer.from(text));
    }
  }
}

function launchInTree({ launch }: Project, { placement }: Contents, paths: string[]): Manifest {
  const placeOf = (file: string): string => {
    const place =
      placement.of(file) ?? (isWithin(file, placement.root) ? relativeName(placement.root, file) : undefined);
    if (place !== undefined) return place;
    const message = `the start script works in ${file}, which lies outside the project`;
    throw new BootPackError('BOOTPACK_NO_START_MODULE', message, 'Build from the folder that holds both.');
  };
  let packed: Set<string> | undefined;
  return launch.describe(placeOf, (file) => (packed ??= withFoldersAbove(paths)).has(placeOf(file)));
}

/** Decides all that goes into a project's archive. */
export async function planArchive(project: Project, options: PlanOptions): Promise<Plan> {
  const { neverPacked, scratch, isStandalone } = options;
  const { settings, notices } = project;
  const targets = settings.platforms?.length ? settings.platforms.map(parseTarget) : undefined;
  const manifest = await describeProject(project);
  const rules = new FileRules(project, neverPacked);
  const contents = await gatherContents(project, rules);
  if (targets) await (await import('./platforms.ts')).addPlatforms(project, contents, { targets, scratch, rules });
  if (targets && isStandalone) {
    contents.packages = contents.packages.filter(({ json }) => packageServes(json, targets[0]));
  }
  const { placement, packages } = contents;
  rewriteScriptFiles(project, contents);
  const plain =
    settings.layout === 'plain' ? await (await import('./plain.ts')).compileForPlainZip(project, contents) : undefined;
  if (project.launch.typescript) {
    manifest.typescript =
      plain?.descriptor ?? (await (await import('../typescript/compile.ts')).compileTypeScript(project, contents));
  }

  const droppable = findDroppable(contents, rules.include, settings.slim ? (targets ?? [thisMachine()]) : undefined);
  if (settings.slim) drop(droppable);
  const paths = allPaths(contents);
  checkEssentials(project, contents, paths);
  checkPreloads(project, contents);
  keepTotalsWithin(countEntries(paths), sizeOf(allFiles(contents)));
  warnOfCaseCollisions(paths, notices);
  const { unpack, native } = planUnpacking(project, contents);

  const packed = new Set(packages.map((each) => each.path));
  const dependenciesIn = (lookups: Map<string, string>): string[] =>
    [...new Set(lookups.values())].filter((target) => packed.has(target)).sort();
  for (const each of packages) each.dependsOn = dependenciesIn(each.lookups);
  const absences = unlessEmpty(recordAbsences(project, rules, contents));
  const plan: Plan = {
    manifest: {
      ...manifest,
      databases: unlessEmpty(findDatabases([...contents.appFiles, ...workspaceFilesOf(packages)])),
      ...launchInTree(project, contents, paths),
      ...describeHome(project, contents),
      hasAbsences: absences && true,
      project: placement.of(project.folder) || undefined,
    },
    absences,
    json: project.json,
    start: project.start,
    folders: placement.folders,
    appFiles: contents.appFiles,
    packages,
    dependsOn: dependenciesIn(contents.lookups),
    links: contents.links,
    unpack,
    native: native.map(({ name }) => name),
    layers: withBuiltInLayers(settings.layers),
    launchScript: settings.launchScript,
    notices,
    slimSaving: sizeOf([...droppable.values()].flat()),
  };
  return plain ? (await import('./plain.ts')).finishPlainZip(plan, plain) : plan;
}
