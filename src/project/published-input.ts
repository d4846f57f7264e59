import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import type { Scratch } from '../common/scratch.ts';

export const isPublishedInput = (input: string): boolean =>
  input.startsWith('npm:') ||
  (/\.(tgz|tar\.gz)$/.test(input) && !fs.statSync(input, { throwIfNoEntry: false })?.isDirectory());

async function nameInTarball(file: string): Promise<string> {
  const { list } = await import('tar');
  const chunks: Buffer[] = [];
  try {
    list({
      file,
      sync: true,
      strict: true,
      filter: (name) => /^[^/]+\/package\.json$/.test(name),
      onReadEntry: (entry) => entry.on('data', (chunk) => chunks.push(chunk)),
    });
    const { name } = JSON.parse(
      Buffer.concat(chunks)
        .toString()
        .replace(/^\uFEFF/, ''),
    );
    if (/^(@[^/\\]+\/)?[^./\\][^/\\]*$/.test(name ?? '')) return name;
  } catch {
    // Every way of failing has the same remedy.
  }
  const problem = fs.existsSync(file) ? 'is not a tarball with a named package in it' : 'does not exist';
  throw new BootPackError('BOOTPACK_BAD_TARBALL', `${file} ${problem}`, 'Make one with "npm pack".');
}

/** Moves packages that npm put beside the project, its peers, into the project's own node_modules. */
function adopt(from: string, to: string): void {
  for (const name of fs.readdirSync(from).filter((each) => !each.startsWith('.'))) {
    if (name.startsWith('@')) adopt(path.join(from, name), path.join(to, name));
    else if (!fs.existsSync(path.join(to, name))) {
      fs.mkdirSync(to, { recursive: true });
      fs.renameSync(path.join(from, name), path.join(to, name));
    }
  }
}

/** Installs `npm:NAME@RANGE`, or an `npm pack` tarball, as a project with its production dependencies. */
export async function installPublished(input: string, scratch: Scratch): Promise<string> {
  const [, published, range = 'latest'] = /^npm:((?:@[^/]+\/)?[^./@][^/@]*)(?:@(.+))?$/.exec(input) ?? [];
  if (input.startsWith('npm:') && !published) {
    throw new BootPackError(
      'BOOTPACK_BAD_INPUT',
      `"${input}" names no package`,
      'Write it as npm:NAME or npm:NAME@VERSION.',
    );
  }
  const name = published ?? (await nameInTarball(path.resolve(input)));
  const folder = scratch.npmProject(process.cwd(), { dependencies: { [name]: published ? range : 'file:input.tgz' } });
  if (!published) fs.copyFileSync(input, path.join(folder, 'input.tgz'));
  // As a dependency, the package gets no devDependencies and runs no "prepare" script.
  await scratch.npmInstall(folder, ['--install-strategy=shallow'], `install ${input}`);
  const project = path.join(folder, 'project');
  fs.renameSync(path.join(folder, 'node_modules', name), project);
  adopt(path.join(folder, 'node_modules'), path.join(project, 'node_modules'));
  fs.rmSync(path.join(folder, 'node_modules'), { recursive: true });
  if (!readPackageJsonIn(project)) throw new BootPackError('BOOTPACK_BAD_TARBALL', `${input} has no package.json`);
  return project;
}
