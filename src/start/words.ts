// The words of a start script, as the build reads them.
import { quoteWord } from '../../launcher/base/text.ts';

export type Piece =
  | { variable: string; operator?: '-' | ':-' | '+' | ':+'; operand?: Word; splits?: true }
  /** Anything else that a shell expands, as it was written. */
  | { shell: string; splits?: true }
  /** Text for another shell, which is known once the whole start has been read. */
  | { text(): string };

export type Word = string | (string | Piece)[];

/** Why a script cannot start an archive. It completes "…, because". */
export class NotUnderstood extends Error {}

/** The script names a file that a build has yet to make. */
export class OutputMissing extends NotUnderstood {}

export const isText = (word: unknown): word is string => typeof word === 'string';

/** Joins neighbouring text, so that a word with nothing to fill in is a string. */
export function joinWords<P = Piece>(...words: (string | (string | P)[])[]): string | (string | P)[] {
  const pieces: (string | P)[] = [];
  for (const piece of words.flat() as (string | P)[]) {
    if (isText(piece) && isText(pieces.at(-1))) pieces.push((pieces.pop() as string) + piece);
    else pieces.push(piece);
  }
  return pieces.every(isText) ? pieces.join('') : pieces;
}

/** The text that a word starts with. */
export const headOf = (word: string | unknown[] | undefined): string =>
  isText(word) ? word : isText(word?.[0]) ? word[0] : '';

/** What follows the first `length` characters of a word's head. */
export function tailOf(word: Word, length: number): Word {
  const rest = headOf(word).slice(length);
  return isText(word) ? rest : joinWords(rest ? [rest] : [], word.slice(1));
}

/** For a shell. Double quotes serve cmd.exe too. */
export function show(word: Word): string {
  if (isText(word)) return /^[^"$`\\!]*\s[^"$`\\!]*$/.test(word) ? `"${word}"` : quoteWord(word);
  const showPiece = (piece: string | Piece): string => {
    if (isText(piece)) return piece && show(piece);
    if ('text' in piece) return show(piece.text());
    const text =
      'shell' in piece
        ? piece.shell
        : `\${${piece.variable}${piece.operator ?? ''}${show([piece.operand ?? ''].flat())}}`;
    return piece.splits ? text : `"${text}"`;
  };
  return word.map(showPiece).join('');
}

/** `NAME=value`, as an argument of `env` or `export`. */
export function asAssignment(word: Word | undefined): [string, Word] | undefined {
  const name = /^[A-Za-z_]\w*(?==)/.exec(headOf(word))?.[0];
  return name === undefined ? undefined : [name, tailOf(word!, name.length + 1)];
}

export type Option = [name: string, value: Word | undefined];

/** Takes a program's options off the front of its words. `valued` names those that take a value, between spaces. */
export function takeOptions(words: Word[], valued = '', most = Infinity): Option[] {
  const options: Option[] = [];
  while (/^-./.test(headOf(words[0])) && words[0] !== '--' && options.length < most) {
    const word = words.shift()!;
    const [, name, equals] = /^([^=]*)(=?)/.exec(headOf(word))!;
    options.push([name, equals ? tailOf(word, name.length + 1) : isIn(valued, name) ? words.shift() : undefined]);
  }
  return options;
}

export const isIn = (names: string, name: string): boolean => names.split(' ').includes(name);

/** The values of the options that have one of the names. */
export const valuesOf = (options: Option[], names: string): Word[] =>
  options.flatMap(([name, value]) => (isIn(names, name) && value !== undefined ? [value] : []));

/** The words of text that another program would split, such as NODE_OPTIONS. */
export function splitWord(word: Word): Word[] {
  const words: Word[][] = [[]];
  let quote = '';
  for (const piece of [word].flat()) {
    if (!isText(piece)) words.at(-1)!.push([quote ? piece : { ...piece, splits: true }]);
    for (const character of isText(piece) ? piece : '') {
      if (quote ? character === quote : character === '"' || character === "'") quote = quote ? '' : character;
      else if (!quote && /\s/.test(character)) words.push([]);
      else words.at(-1)!.push(character);
    }
  }
  return words.filter((pieces) => pieces.length > 0).map((pieces) => joinWords(...pieces));
}
