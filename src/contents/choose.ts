// Rules decide what is packed, and the code checks the rules.
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { isFolder } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { SURELY } from '../code/guards.ts';
import { startBundler } from '../code/imported-files.ts';
import { namedPaths, neededPackages } from '../code/needs.ts';
import { listFolder } from '../common/files.ts';
import { relativeName } from '../common/paths.ts';
import type { FileRules } from '../files/file-rules.ts';
import { topAbove } from '../files/git-ignore.ts';
import { type Found, walk } from '../files/walk.ts';
import { reportSelection, type Selection, selectPackages } from '../packages/dependencies.ts';
import type { Installation } from '../packages/installation.ts';
import type { Project } from '../project/project.ts';
import { READ_BY_DEFAULT } from '../start/frameworks.ts';
import { reportNeeds, warnOfOutside } from './doubts.ts';

export interface Chosen {
  projectFiles: Found;
  selection: Selection;
  /** The node_modules folders further down among the project's files. */
  otherModules: string[];
}

async function walkProject(project: Project, rules: FileRules): Promise<Omit<Chosen, 'selection'>> {
  const otherModules: string[] = [];
  const noteModules = (source: string): void => {
    if (path.dirname(source) !== project.folder && isWithin(source, project.folder)) otherModules.push(source);
  };
  return { projectFiles: walk(project.folder, await rules.forProject(noteModules), project.notices), otherModules };
}

async function checkedByCode(
  project: Project,
  rules: FileRules,
  installation: Installation,
  first: Chosen,
): Promise<Chosen> {
  const { folder, start, isPublished } = project;
  const unlisted = [...rules.absent].flatMap(([file, rule]) => (rule === 'files' ? file : []));
  const { packages, leavesOutAny } = first.selection;
  const hasListedLinks = [...packages.keys()].slice(1).some(({ isLinked, json }) => isLinked && json.files);
  // A tool's list is what npm has always given its users.
  const isService = start !== undefined && start.kind !== 'tool' && !isPublished;
  const top = isService ? topAbove(folder) : folder;
  if (unlisted.length === 0 && !hasListedLinks && !leavesOutAny && top === folder) return first;

  const { StartedCode } = await import('../code/started-code.ts');
  const byDefault = [...packages.keys()]
    .flatMap(({ installedName }) =>
      isService && Object.hasOwn(READ_BY_DEFAULT, installedName) ? READ_BY_DEFAULT[installedName] : [],
    )
    .map((name) => path.join(folder, name))
    .filter(isFolder);
  const settings = byDefault
    .filter((each) => each.endsWith('config'))
    .flatMap((each) => listFolder(each).map(({ name }) => path.join(each, name)));
  const code = new StartedCode(project, settings);
  const words = new Set([
    ...unlisted.flatMap((file) => relativeName(folder, file).split('/')),
    ...(top === folder ? [] : ['..']),
  ]);
  // What a member's own list drops is not known yet.
  const startsMember = hasListedLinks && (start?.script?.app.place.package ?? folder) !== folder;
  const named =
    isService && (startsMember || words.size > 0)
      ? await namedPaths(project, code, startsMember ? undefined : words)
      : [];
  const reached = [...(await code.files()), ...named, ...byDefault];
  const walked = rules.reach(reached) ? await walkProject(project, rules) : first;
  const needs = await neededPackages(project, code, installation, first.selection);
  const selection =
    walked === first && needs.needed.size === 0
      ? first.selection
      : selectPackages(project, installation, walked.otherModules, [...needs.needed.keys()]);
  const isOutside = (file: string): boolean => !isWithin(file, folder);
  const imported = top !== folder && (await code.files()).some(isOutside) ? await code.files(SURELY) : [];
  warnOfOutside(project, selection, [...imported, ...named].filter(isOutside), top);
  reportNeeds(project, needs, selection);
  return { ...walked, selection };
}

export async function chooseContents(project: Project, rules: FileRules, installation: Installation): Promise<Chosen> {
  if (project.json.devDependencies ?? project.json.files) await startBundler();
  const walked = await walkProject(project, rules);
  let chosen = { ...walked, selection: selectPackages(project, installation, walked.otherModules) };
  try {
    // A self-contained output has just what was seen to be loaded.
    if (!project.buildOutput.selfContained) chosen = await checkedByCode(project, rules, installation, chosen);
  } catch (error) {
    if (!(error instanceof BootPackError) || error.code !== 'BOOTPACK_COMPILER_FAILED') throw error;
    project.notices.warn(
      error.code,
      `what is left out is not checked against the code: ${error.message}`,
      error.remedy,
    );
  }
  reportSelection(project, chosen.selection);
  return chosen;
}
