// Fills in the words of a start script, as a shell would.
import path from 'node:path';
import type { Binding, Expansion, Word } from '../format/script.ts';
import { unpackPath } from '../unpack/unpack.ts';

export type Environment = NodeJS.ProcessEnv;

export interface Context {
  /** The real environment. The build has put what the script assigns into the words themselves. */
  env: Environment;
  /** The tree's root. */
  root: string;
}

export function valueOf(name: string, given: Binding | undefined, context: Context): string | undefined {
  const real = context.env[name];
  return given && (given.wins || real === undefined) ? expandText(given.value, context) : real;
}

function expand(expansion: Expansion, context: Context): string {
  if ('file' in expansion) return unpackPath(path.join(context.root, expansion.file), 'contents');
  const { variable, given, operator, operand = '' } = expansion;
  const value = valueOf(variable, given, context);
  if (!operator) return value ?? '';
  const isSet = operator.startsWith(':') ? Boolean(value) : value !== undefined;
  if (operator.endsWith('-')) return isSet ? value! : expandText(operand, context);
  return isSet ? expandText(operand, context) : '';
}

const expandText = (word: Word, context: Context): string =>
  typeof word === 'string'
    ? word
    : word.map((piece) => (typeof piece === 'string' ? piece : expand(piece, context))).join('');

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
