// SHA256SUMS, as `sha256sum` writes and checks it.
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError } from '../../launcher/base/errors.ts';
import { isFile, withFile } from '../../launcher/base/fs.ts';
import { someOf } from '../../launcher/base/text.ts';
import { sha256Of } from '../../launcher/format/integrity.ts';
import { fileBlock } from '../../launcher/zip/block.ts';
import { replaceFile } from '../common/replace-file.ts';
import { bytesOf } from '../common/spool.ts';
import { checkReplaceable } from './output.ts';

const LINE = /^(\\?)([0-9a-f]{64}) [ *](.+)$/;
const ESCAPES: Record<string, string> = { '\\': '\\\\', '\n': '\\n', '\r': '\\r' };

export const checksumsBeside = (output: string): string => path.join(path.dirname(output), 'SHA256SUMS');

const digestOf = (file: string): string =>
  withFile(file, 'r', 0, (fd) => sha256Of(fileBlock(file, fd, fs.fstatSync(fd).size)));

function lineFor(name: string, digest: string): string {
  const escaped = name.replace(/[\\\n\r]/g, (character) => ESCAPES[character]);
  return `${escaped === name ? '' : '\\'}${digest}  ${escaped}\n`;
}

/** Digests by name. A file that holds anything else is not one to replace. */
export function readChecksums(file: string): Map<string, string> {
  checkReplaceable(file, []);
  const lines = isFile(file) ? fs.readFileSync(file, 'utf8').split(/\r?\n/).filter(Boolean) : [];
  const unescape = (pair: string): string => Object.keys(ESCAPES).find((key) => ESCAPES[key] === pair) ?? pair;
  return new Map(
    lines.map((line) => {
      const [, isEscaped, digest, name] = LINE.exec(line) ?? [];
      if (!name) throw new BootPackError('BOOTPACK_BAD_OUTPUT', `${file} holds more than checksums`, 'Move it away.');
      return [isEscaped ? name.replace(/\\./g, unescape) : name, digest];
    }),
  );
}

/** The outputs lie in one folder. Earlier lines stay while they hold, so that builds add up. Returns notes. */
export function writeChecksums(outputs: string[]): string[] {
  const file = checksumsBeside(outputs[0]);
  const digests = readChecksums(file);
  const names = outputs.map((output) => path.basename(output));
  const holds = (name: string): boolean => {
    const listed = path.resolve(file, '..', name);
    return isFile(listed) && digestOf(listed) === digests.get(name);
  };
  const outdated = [...digests.keys()].filter((name) => !names.includes(name) && !holds(name));
  for (const name of outdated) digests.delete(name);
  for (const [i, name] of names.entries()) digests.set(name, digestOf(outputs[i]));
  const lines = [...digests.keys()].sort().map((name) => lineFor(name, digests.get(name)!));
  replaceFile(file, bytesOf(Buffer.from(lines.join(''))), 0o666);
  const dropped = outdated.length > 0 ? `, without what has changed or gone: ${someOf(outdated, 4)}` : '';
  return [`Wrote SHA256SUMS${dropped}.`];
}
