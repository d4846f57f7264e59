import { isUtf8 } from 'node:buffer';
import fs from 'node:fs';
import path from 'node:path';
import { BootPackError, codeOf, messageOf } from '../../launcher/base/errors.ts';
import { packageJsonIn } from '../../launcher/base/read-json.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { unreadable } from './notices.ts';

type License = string | { type?: string };

/** As found: only `name` and `version` have been checked. */
export interface PackageJson {
  name?: string;
  version?: string;
  description?: string;
  type?: string;
  main?: unknown;
  exports?: unknown;
  bin?: unknown;
  files?: unknown;
  scripts?: Record<string, unknown>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
  optionalDependencies?: Record<string, string>;
  peerDependencies?: Record<string, string>;
  peerDependenciesMeta?: Record<string, { optional?: boolean }>;
  license?: License;
  licenses?: License[];
  os?: string | string[];
  cpu?: string | string[];
  libc?: string | string[];
  [key: string]: unknown;
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

const DEPENDENCY_FIELDS = ['dependencies', 'devDependencies', 'optionalDependencies', 'peerDependencies'];

function tidy(json: Record<string, unknown>): PackageJson {
  const tidied = { ...json };
  for (const key of ['name', 'version']) if (typeof json[key] !== 'string' || !json[key]) delete tidied[key];
  for (const key of DEPENDENCY_FIELDS) if (!isRecord(json[key])) delete tidied[key];
  return tidied;
}

/** For packages, which Node can load without a usable package.json. */
export function readPackageJsonIn(folder: string): PackageJson | undefined {
  const json = packageJsonIn<unknown>(folder);
  return isRecord(json) ? tidy(json) : undefined;
}

async function syntaxError(file: string, text: string, error: unknown): Promise<BootPackError> {
  // JSON.parse does not give a position for every mistake.
  const { parse, printParseErrorCode } = await import('jsonc-parser');
  const problems: import('jsonc-parser').ParseError[] = [];
  parse(text, problems, { disallowComments: true });
  const before = text.slice(0, problems[0]?.offset ?? text.length).split(/\r\n?|\n/);
  const problem = problems[0]
    ? printParseErrorCode(problems[0].error)
        .replace(/\B[A-Z]/g, ' $&')
        .toLowerCase()
    : messageOf(error);
  const message = `${file} is not valid JSON at line ${before.length}, column ${before.at(-1)!.length + 1}: ${problem}`;
  return new BootPackError(
    'BOOTPACK_BAD_PACKAGE_JSON',
    message,
    'Correct it. JSON has no comments, single quotes or trailing commas.',
  );
}

/** `recoded` is set when Node could not read the file as it was saved, and holds it as UTF-8. */
export async function readProjectJson(folder: string): Promise<{ json: PackageJson; recoded?: Buffer }> {
  const file = path.join(folder, 'package.json');
  let bytes: Buffer;
  try {
    bytes = fs.readFileSync(file);
  } catch (error) {
    if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'ENOTDIR') throw unreadable(file, error);
    const remedy = 'Run boot-pack in the folder of your project, or give that folder: boot-pack build PROJECT.';
    throw new BootPackError('BOOTPACK_NO_PACKAGE_JSON', `there is no package.json in ${folder}`, remedy);
  }
  const text = decodeText(bytes);
  const isUtf16 = bytes.subarray(0, 4).includes(0);
  if (!isUtf16 && !isUtf8(bytes)) {
    const line = text.slice(0, text.indexOf('\uFFFD')).split('\n').length;
    throw new BootPackError('BOOTPACK_BAD_PACKAGE_JSON', `${file} is not UTF-8 at line ${line}`, 'Save it as UTF-8.');
  }
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw await syntaxError(file, text, error);
  }
  if (!isRecord(json)) {
    throw new BootPackError('BOOTPACK_BAD_PACKAGE_JSON', `${file} does not hold an object`, 'Run "npm init".');
  }

  return { json: tidy(json), recoded: isUtf16 ? Buffer.from(text) : undefined };
}

export const describePackage = ({ name, version }: PackageJson, fallback: string): string =>
  name ? name + (version ? `@${version}` : '') : fallback;

/** Files by command. */
export function binsOf({ name = '', bin }: PackageJson): Record<string, string> {
  if (typeof bin === 'string') return { [path.posix.basename(name)]: bin };
  return Object.fromEntries(
    Object.entries(isRecord(bin) ? bin : {}).filter(([, file]) => typeof file === 'string'),
  ) as Record<string, string>;
}
