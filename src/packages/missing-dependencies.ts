import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { someOf } from '../../launcher/base/text.ts';
import { describePackage } from '../common/package-json.ts';
import { upwardsFrom } from '../common/paths.ts';
import type { Project } from '../project/project.ts';
import { type InstalledPackage, labelOf } from './installation.ts';

/** Such a folder has the project's package.json, but only the packages that Next.js did not bundle. */
const NEXT_STANDALONE = /[\\/]\.next[\\/]standalone([\\/]|$)/;

const hasPlugAndPlay = (folder: string): boolean =>
  ['.pnp.cjs', '.pnp.js'].some((name) => fs.existsSync(path.join(folder, name)));

function notInstalled({ folder, json }: Project, names: string[]): BootPackError {
  if ([...upwardsFrom(folder)].some(hasPlugAndPlay)) {
    return new BootPackError(
      'BOOTPACK_PLUG_N_PLAY',
      "the project is installed with Yarn Plug'n'Play, which leaves no node_modules to pack",
      'Add "nodeLinker: node-modules" to .yarnrc.yml, and run "yarn install".',
    );
  }
  const [are, dependencies, them] = names.length > 1 ? ['are', 'dependencies', 'them'] : ['is', 'a dependency', 'it'];
  return new BootPackError(
    'BOOTPACK_MISSING_DEPENDENCY',
    `${someOf(names)} ${are} ${dependencies} of ${describePackage(json, 'the project')} but ${are} not installed`,
    `Run "npm install", or list ${them} under bootpack.provided if the target machine supplies ${them}.`,
  );
}

/** The project's own are an error. A package's are a warning, since one that the app never loads may have been pruned. */
export function reportMissing(project: Project, missing: [from: InstalledPackage, name: string][]): void {
  const own = missing.filter(([from]) => from.folder === project.folder).map(([, name]) => name);
  if (own.length > 0 && !NEXT_STANDALONE.test(project.folder)) throw notInstalled(project, own);
  if (missing.length === 0) return;
  const list = someOf(missing.map(([from, name]) => `${name} (for ${labelOf(from)})`));
  project.notices.warn(
    'BOOTPACK_MISSING_DEPENDENCY',
    `declared but not installed: ${list}`,
    'If the app needs them, install again.',
  );
}
