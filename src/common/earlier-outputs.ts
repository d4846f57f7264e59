import fs from 'node:fs';
import path from 'node:path';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { namesIn, withFile } from '../../launcher/base/fs.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { ZipArchive } from '../../launcher/format/archive.ts';
import { COMMONJS_MARKER, RECORDS_FOLDER } from '../../launcher/format/layout.ts';
import { isArchiveFile } from '../../launcher/format/sniff.ts';
import { readBytes } from './files.ts';
import { DRAFT_NAME } from './replace-file.ts';

export const PLAIN_ZIP_COMMENT = 'boot-pack plain layout';
/** The owner's name on the first entry of an image tarball. */
export const IMAGE_TAR_OWNER = 'boot-pack';

/** What boot-pack wrote a file as, judged by its bytes. */
export function outputKind(file: string): 'archive' | 'plain' | 'image' | undefined {
  const head = unless(UNREACHABLE, () => readBytes(file, 512).toString('latin1')) ?? '';
  if (isArchiveFile(file)) return 'archive';
  if (head.startsWith('oci-layout\0') && head.startsWith(`${IMAGE_TAR_OWNER}\0`, 265)) return 'image'; // 265: uname
  const { length } = PLAIN_ZIP_COMMENT;
  return head.startsWith('PK') && readBytes(file, length, -length).toString() === PLAIN_ZIP_COMMENT
    ? 'plain'
    : undefined;
}

/** Another project's archive is not one: the app may require it as a library. */
export function isEarlierOutput(file: string, projectName: string | undefined): boolean {
  const kind = outputKind(file);
  if (kind !== 'archive') return kind !== undefined;
  const manifest = unless(['BootPackError'], () => withFile(file, 'r', 0, (fd) => new ZipArchive(file, fd).manifest));
  return !manifest || manifest.name === projectName;
}

/** An output of this project's, a home, or a folder that holds nothing else. `outputs` need not exist yet. */
export function isLeftByBootPack(file: string, outputs: string[], projectName: string | undefined): boolean {
  const name = path.basename(file);
  if (outputs.includes(file) || name === RECORDS_FOLDER || DRAFT_NAME.test(name)) return true;
  const stats = fs.lstatSync(file, { throwIfNoEntry: false });
  if (stats?.isFile()) {
    if (name === 'package.json') return stats.size === COMMONJS_MARKER.length;
    return /^[^.]*$|\.(zip|cjs|tar|jar|exe)$/.test(name) && isEarlierOutput(file, projectName);
  }
  const names = stats?.isDirectory() ? namesIn(file) : [];
  if (names.length === 0) return outputs.some((output) => isWithin(output, file));
  return (
    names.includes(RECORDS_FOLDER) ||
    names.every((each) => isLeftByBootPack(path.join(file, each), outputs, projectName))
  );
}
