// Fills in the words of a start script, as a shell would.
import path from 'node:path';
import type { Expansion, Word } from '../format/script.ts';
import { unpackPath } from '../unpack/unpack.ts' with { loading: 'on demand' };

export type Environment = NodeJS.ProcessEnv;

export interface Context {
  env: Environment;
  /** The tree's root. */
  root: string;
}

function valueOf(expansion: Expansion, context: Context): string {
  const { env, root } = context;
  if ('file' in expansion) return unpackPath(path.join(root, expansion.file), 'contents');
  if ('shell' in expansion) {
    const { execSync } = process.getBuiltinModule('node:child_process');
    return execSync(`value=${expansion.shell}; printf %s "$value"`, {
      env,
      encoding: 'utf8',
      stdio: ['ignore', 'pipe', 'inherit'],
    });
  }
  const { variable, operator, operand = '' } = expansion;
  const value = env[variable];
  if (!operator) return value ?? '';
  const isSet = operator.startsWith(':') ? Boolean(value) : value !== undefined;
  if (operator.endsWith('-')) return isSet ? value! : expandText(operand, context);
  return isSet ? expandText(operand, context) : '';
}

export const expandText = (word: Word, context: Context): string =>
  typeof word === 'string'
    ? word
    : word.map((piece) => (typeof piece === 'string' ? piece : valueOf(piece, context))).join('');

/** A word can become several, or none. */
export function expandWords(words: Word[], context: Context): string[] {
  return words.flatMap((word) => {
    const fields: (string | undefined)[] = [undefined];
    for (const piece of [word].flat()) {
      const text = expandText([piece], context);
      const splits = typeof piece === 'object' && 'splits' in piece;
      (splits ? text.split(/[ \t\n]+/) : [text]).forEach((field, i) => {
        if (i > 0) fields.push(undefined);
        if (field || !splits) fields.push((fields.pop() ?? '') + field);
      });
    }
    return fields.filter((field) => field !== undefined);
  });
}
