// Windows keeps no executable bits, and what is built there has to run on Linux too.
import type fs from 'node:fs';
import { platformOfBinary } from '../../launcher/base/binaries.ts';
import { isWindows } from '../../launcher/base/paths.ts';
import { readBytes } from '../common/files.ts';
import { unreadable } from '../common/notices.ts';

/** These are most of a project's files, and not worth a look. */
const DATA = /\.(json|map|md|txt|css|html|svg|png|jpe?g|ya?ml|d\.[cm]?ts)$/i;

export function isExecutable(source: string, stats: fs.Stats): boolean {
  if (!isWindows) return (stats.mode & 0o100) !== 0;
  if (DATA.test(source)) return false;
  try {
    const head = readBytes(source, 1024);
    return head.toString('latin1', 0, 2) === '#!' || platformOfBinary(head) !== undefined;
  } catch (error) {
    throw unreadable(source, error);
  }
}
