import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { statOf, textIn } from '../../launcher/base/fs.ts';
import { isWindows, isWithin } from '../../launcher/base/paths.ts';
import { COMMONJS_MARKER } from '../../launcher/format/layout.ts';
import { outputKind } from '../common/earlier-outputs.ts';
import { followLinks } from '../common/files.ts';
import type { Notices } from '../common/notices.ts';
import { readPackageJsonIn } from '../common/package-json.ts';
import { upwardsFrom } from '../common/paths.ts';
import { existingFolderOf } from '../common/replace-file.ts';
import type { Target } from '../packages/targets.ts';

export interface Output {
  /** A real path. */
  file: string;
  /** A package.json to write beside it, so that Node reads the archive as CommonJS. */
  marker?: string;
  /** Whether `node FILE` will take it. */
  isAcceptedByNode: boolean;
}

const DEFAULT_NAME = 'app.bootpack.zip';

/** The real path that a file has, or will have once it and its folders exist. */
export function realPathOf(file: string): string {
  const folder = existingFolderOf(path.resolve(file));
  return followLinks(file) ?? path.join(fs.realpathSync(folder), path.relative(folder, file));
}

/** Why Node would not run an archive at this path. */
function refusalOf(file: string): string | undefined {
  if (/\.(mjs|json|node|wasm|[cm]?ts)$/.test(file)) return `its name ends in ${path.extname(file)}`;
  if (file.endsWith('.cjs')) return undefined;
  const scope = [...upwardsFrom(path.dirname(file))].find((folder) => fs.existsSync(path.join(folder, 'package.json')));
  return scope && readPackageJsonIn(scope)?.type === 'module'
    ? `${path.join(scope, 'package.json')} says "type": "module"`
    : undefined;
}

/** `sources` are the files and folders that the build reads. */
export function checkReplaceable(file: string, sources: string[]): void {
  const stats = statOf(file);
  const refuse = (problem: string): never => {
    throw new BootPackError(
      'BOOTPACK_BAD_OUTPUT',
      `the output ${file} ${problem}`,
      'Give --output the name of a new file, such as app.bootpack.zip.',
    );
  };
  if (!fs.statSync(existingFolderOf(file)).isDirectory()) refuse('lies below a file');
  if (stats && !stats.isFile()) refuse(stats.isDirectory() ? 'is a folder' : 'is not a regular file');
  const isSource = stats && stats.size > 0 && sources.some((source) => isWithin(file, source));
  if (isSource && !file.endsWith('.bootpack.zip') && !outputKind(file)) refuse('would overwrite a source file');
}

/** By default it is named as the package. `isOneOfSeveral` files each get their platform's name too. */
export function chooseStandaloneOutput(
  wanted: string | undefined,
  folder: string,
  packageName = 'app',
  { name: platform, os }: Target,
  isOneOfSeveral: boolean,
): Output {
  const stem =
    wanted?.replace(/\.exe$/i, '') ??
    path.join(folder, packageName.replace(/^.*\//, '').replace(/[^\w.-]|^\./g, '_') || 'app');
  const extension = os === 'win32' ? '.exe' : '';
  // Projects often have a folder, or a script, of their own name.
  const isTaken = wanted === undefined && fs.existsSync(stem + extension) && outputKind(stem + extension) !== 'archive';
  const file =
    isOneOfSeveral || isTaken ? `${stem}-${platform}${extension}` : extension ? stem + extension : (wanted ?? stem);
  return { file: realPathOf(file), isAcceptedByNode: false };
}

export function chooseOutput(wanted: string | undefined, folder: string, layout: string, notices: Notices): Output {
  const file = realPathOf(wanted ?? path.join(folder, layout === 'plain' ? 'app.zip' : DEFAULT_NAME));
  const refusal = layout === 'app' ? refusalOf(file) : undefined;
  if (!refusal) return { file, isAcceptedByNode: true };

  const marker = path.join(folder, 'bootpack', 'package.json');
  if (wanted === undefined && (textIn(marker) ?? COMMONJS_MARKER) === COMMONJS_MARKER) {
    notices.notes.push(
      `Node refuses a .zip where ${refusal}, so the archive is in bootpack/, beside a package.json that says "commonjs".`,
    );
    return { file: realPathOf(path.join(folder, 'bootpack', DEFAULT_NAME)), marker, isAcceptedByNode: true };
  }
  const remedy = `${isWindows ? 'Give' : 'Run it directly, give'} it a name that ends in .cjs, or move it to another folder.`;
  notices.warn(
    'BOOTPACK_NODE_REFUSES_OUTPUT',
    `"node ${path.basename(file)}" will fail where it is, because ${refusal}`,
    remedy,
  );
  return { file, isAcceptedByNode: false };
}
