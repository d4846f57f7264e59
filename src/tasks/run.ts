import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { IN_PLACE_VARIABLE, LAUNCHER } from '../../launcher/format/layout.ts';
import type { Manifest } from '../../launcher/format/manifest.ts';
import { formatManifest } from '../archive/indexes.ts';
import type { Warning } from '../common/notices.ts';
import { LAUNCHER_SOURCE } from '../common/own-files.ts';
import { joinNames, relativeName, upwardsFrom } from '../common/paths.ts';
import { Scratch } from '../common/scratch.ts';
import { gatherContents } from '../contents/contents.ts';
import { FileRules } from '../files/file-rules.ts';
import { describeProject } from '../plan/describe.ts';
import { type Project, readProject } from '../project/project.ts';

/** Compiles as the build does, into a folder that mirrors the root and lasts until this process exits. */
async function compileAside(
  project: Project,
): Promise<{ root: string; compiled: string; typescript: Manifest['typescript'] }> {
  const { compileTypeScript } = await import('../typescript/compile.ts');
  const contents = await gatherContents(project, new FileRules(project, []));
  const typescript = await compileTypeScript(project, contents);
  const compiled = new Scratch().folder();
  for (const { path: place, files } of [{ path: '', files: contents.appFiles }, ...contents.packages]) {
    for (const { name, bytes } of files.filter((file) => file.bytes)) {
      const twin = path.join(compiled, joinNames(place, name));
      fs.mkdirSync(path.dirname(twin), { recursive: true });
      fs.writeFileSync(twin, bytes!);
    }
  }
  return { root: contents.placement.root, compiled, typescript };
}

/** The project, or the monorepo around it where the programs of its start script are installed there. */
const rootAround = ({ folder, launch }: Project): string =>
  [...upwardsFrom(folder)].find((above) => launch.packages.every((each) => isWithin(each.folder, above))) ?? folder;

/** The arguments and environment with which Node starts a project in place, through the launcher. */
export async function commandToRun(
  location: string,
  args: string[],
  startScript?: string,
): Promise<{ warnings: Warning[]; args: string[]; env: NodeJS.ProcessEnv }> {
  const project = await readProject(location, { layout: 'app', startScript });
  const { folder, launch, start } = project;
  const { root = rootAround(project), compiled, typescript } = launch.typescript ? await compileAside(project) : {};
  if (!isWithin(start!.file, root)) {
    throw new BootPackError(
      'BOOTPACK_NO_START_MODULE',
      `the Start-Module ${start!.file} lies outside the project`,
      'Move it into the project.',
    );
  }
  const inTree = launch.describe(
    (file) => relativeName(root, file),
    () => true,
  );
  const manifest = formatManifest({
    ...(await describeProject(project)),
    ...inTree,
    project: relativeName(root, folder) || undefined,
    typescript,
  });
  return {
    warnings: project.notices.warnings.filter(({ code }) => /START_SCRIPT|STEP|WRAPPER/.test(code)),
    args: [...(inTree.nodeOptions ?? []), path.join(LAUNCHER_SOURCE, path.basename(LAUNCHER)), ...args],
    env: { ...process.env, [IN_PLACE_VARIABLE]: JSON.stringify({ root, manifest, compiled }) },
  };
}
