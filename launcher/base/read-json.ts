import path from 'node:path';
import { parseJson, unless, UNREACHABLE } from './errors.ts';
import { fs } from './fs.ts';
import { decodeText } from './text.ts';

/** Undefined where a folder has no package.json that can be read, which Node does without too. */
export const packageJsonIn = <Json = Record<string, unknown>>(folder: string): Json | undefined =>
  unless(UNREACHABLE, () => parseJson(decodeText(fs.readFileSync(path.join(folder, 'package.json')))));
