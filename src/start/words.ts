// The words of a start script: text, with the pieces that are filled in at run time.
import type { Word } from '../../launcher/format/script.ts';

/** Why a script, or a step of one, cannot be carried into an archive. It completes "…, because". */
export class NotUnderstood extends Error {}

/** The script names a file that a build has yet to make. */
export class OutputMissing extends NotUnderstood {}

export const isText = (word: Word | undefined): word is string => typeof word === 'string';

/** Joins neighbouring text, so that a word with nothing to fill in is a string. */
export function joinWords(...words: Word[]): Word {
  const pieces: Exclude<Word, string> = [];
  for (const piece of words.flat()) {
    if (typeof piece === 'string' && typeof pieces.at(-1) === 'string') pieces.push((pieces.pop() as string) + piece);
    else pieces.push(piece);
  }
  return pieces.every((piece) => typeof piece === 'string') ? pieces.join('') : pieces;
}

/** The text that a word starts with. */
export const headOf = (word: Word | undefined): string =>
  isText(word) ? word : typeof word?.[0] === 'string' ? word[0] : '';

/** What follows the first `length` characters of a word's head. */
export function tailOf(word: Word, length: number): Word {
  const rest = headOf(word).slice(length);
  return isText(word) ? rest : joinWords(rest ? [rest] : [], word.slice(1));
}

export function show(word: Word): string {
  if (isText(word)) return /^[^\s"']+$/.test(word) ? word : JSON.stringify(word);
  const showPiece = (piece: (typeof word)[number]): string => {
    if (typeof piece === 'string') return piece;
    if (!('variable' in piece)) return 'file' in piece ? piece.file : piece.shell;
    return piece.operator ? `\${${piece.variable}${piece.operator}${show(piece.operand ?? '')}}` : `$${piece.variable}`;
  };
  return word.map(showPiece).join('');
}

/** For a word whose value the build has to know. */
export function textOf(word: Word | undefined, what: string): string {
  if (isText(word)) return word;
  throw new NotUnderstood(
    word === undefined ? `it lacks ${what}` : `${what}, ${show(word)}, is known only at run time`,
  );
}

/** `NAME=value`, as an argument of `env` or `export`. */
export function asAssignment(word: Word | undefined): [string, Word] | undefined {
  const name = /^[A-Za-z_]\w*(?==)/.exec(headOf(word))?.[0];
  return name === undefined ? undefined : [name, tailOf(word!, name.length + 1)];
}

export type Option = [name: string, value: Word | undefined];

/** Takes a program's options off the front of its words. `valued` names those that take a value, between spaces. */
export function takeOptions(words: Word[], valued = ''): Option[] {
  const options: Option[] = [];
  while (/^-./.test(headOf(words[0])) && words[0] !== '--') {
    const word = words.shift()!;
    const [, name, equals] = /^([^=]*)(=?)/.exec(headOf(word))!;
    options.push([
      name,
      equals ? tailOf(word, name.length + 1) : valued.split(' ').includes(name) ? words.shift() : undefined,
    ]);
  }
  return options;
}

/** The values of the options that have one of the names, given between spaces. */
export const valuesOf = (options: Option[], names: string): Word[] =>
  options.flatMap(([name, value]) => (names.split(' ').includes(name) && value !== undefined ? [value] : []));
