// Finds the simple commands in a shell parser's tree. What joins them is the shell's business.
import { type Command, type For, parse, type Word as ShellWord, type WordPart } from 'unbash';
import type { ShellText } from '../../launcher/format/script.ts';
import { asAssignment, joinWords, NotUnderstood, type Word } from './words.ts';

/** `aside`: it reads a pipe, runs on a failure, or gives a word its value, and so is not the app. */
export type Standing = 'plain' | 'conditional' | 'aside';

type Range = [from: number, to: number];

export interface SimpleCommand {
  assignments: [string, Word][];
  words: Word[];
  /** The files that it reads by redirection. */
  inputs: string[];
  /** Set where what it prints is not just shown: it fills a file, or another command reads it. */
  output: 'file' | 'read' | undefined;
  /** Where all of it is in the text, and its words, and its assignments, those of `env` and `export` included. */
  extent: Range;
  range: Range;
  assignedAt: Range[];
  standing: Standing;
}

function pieceOf(part: WordPart, isQuoted: boolean): Word {
  const splits = isQuoted ? {} : { splits: true as const };
  if (part.type === 'Literal' || part.type === 'SingleQuoted') return part.value;
  if (part.type === 'DoubleQuoted') return joinWords('', ...part.parts.map((inner) => pieceOf(inner, true)));
  if (part.type === 'SimpleExpansion' && /^\$[A-Za-z_]/.test(part.text)) {
    return [{ variable: part.text.slice(1), ...splits }];
  }
  if (part.type === 'ParameterExpansion' && !part.prefix && !part.index && /^[A-Za-z_]/.test(part.parameter)) {
    const { parameter: variable, operation } = part;
    if (!operation) return [{ variable, ...splits }];
    // Quotes in the operand would decide where it splits.
    if (operation.type === 'Default' && /[-+]$/.test(operation.operator) && !/["'\\]/.test(operation.operand.text)) {
      return [{ variable, operator: operation.operator as '-', operand: wordOf(operation.operand), ...splits }];
    }
  }
  return [{ shell: part.text, ...splits }];
}

function wordOf({ parts, text, value }: ShellWord): Word {
  // A tilde is the shell's to fill in, and %NAME% is cmd.exe's.
  if (/(^|[=:])~|%\w+%/.test(text) && !/^["']/.test(text)) return [{ shell: text, splits: true }];
  // This was written for Windows, as a path.
  if (/^[\w.-]*(\\[\w.][\w.-]*)+\.[cm]?[jt]s$|^\.(\\[\w.-]+)+$/.test(text)) return text.replaceAll('\\', '/');
  return parts ? joinWords(...parts.map((part) => pieceOf(part, false))) : value;
}

const fillsFile = (item: Command['suffix'][number]): boolean =>
  item.type === 'Redirect' &&
  /^(>\|?|&>)$/.test(item.operator) &&
  (item.descriptor?.type !== 'FileDescriptor' || item.descriptor.value === 1) &&
  !item.target?.value.startsWith('/dev/');

/** Such a reader in a pipe only shows what it gets. */
const onlyShows = ({ name, suffix = [] }: Partial<Command>): boolean =>
  /^(head|tail)$/.test(name?.value ?? '') ||
  (name?.value === 'tee' && suffix.every((item) => item.type !== 'Word' || /^-|log$/.test(item.value)));

function simpleCommand(node: Command, standing: Standing, isRead = false): SimpleCommand {
  const valueOf = (value: Command['prefix'][number]): Word =>
    value.type === 'Assignment' && value.value.type === 'Word' && !value.append && !value.index
      ? wordOf(value.value)
      : [{ shell: '' }];
  const items = [...(node.name ? [node.name] : []), ...node.suffix].filter(
    (item) => item.type === 'Word' || item.type === 'Assignment',
  );
  const words = items.map((item) => (item.type === 'Word' ? wordOf(item) : joinWords(`${item.name}=`, valueOf(item))));
  const isAssigned = (_item: unknown, i: number): boolean =>
    /^(export|env|cross-env)$/.test(String(words.slice(0, i).findLast((word) => !asAssignment(word))));
  const assigned = [...node.prefix.filter(({ type }) => type === 'Assignment'), ...items.filter(isAssigned)];
  const range: Range = [items[0]?.pos ?? node.end, items.at(-1)?.end ?? node.end];
  return {
    assignments: node.prefix.flatMap((item) => (item.type === 'Assignment' ? [[item.name, valueOf(item)]] : [])),
    words,
    inputs: node.suffix.flatMap(
      (item) => (item.type === 'Redirect' && item.operator === '<' && item.target?.value) || [],
    ),
    output: node.suffix.some(fillsFile) ? 'file' : isRead ? 'read' : undefined,
    // The body of a here-document lies beyond the command, and has to keep its operator.
    extent: [node.pos, node.suffix.some(({ type }) => type === 'HereDoc') ? range[1] : node.end],
    assignedAt: assigned.map(({ pos, end }) => [pos, end]),
    range,
    standing,
  };
}

function listOf({ pos, wordlist = [] }: For, standing: Standing): SimpleCommand {
  const [words, range]: [Word[], Range] = [
    [':', ...wordlist.map(wordOf)],
    [pos, pos],
  ];
  return { assignments: [], words, inputs: [], output: undefined, extent: range, range, assignedAt: [], standing };
}

function* commandsBelow(value: unknown, standing: Standing, isRead: boolean): Generator<SimpleCommand> {
  if (typeof value !== 'object' || value === null) return;
  const { type, operators } = value as { type?: string; operators?: string[] };
  if (type === 'Pipeline' || type === 'AndOr') {
    const { commands } = value as { commands: Partial<Command>[] };
    for (const [i, each] of commands.entries()) {
      const isPiped = type === 'Pipeline' && each.type === 'Command' && !commands.slice(i + 1).every(onlyShows);
      yield* commandsBelow(each, i > 0 && operators![i - 1] !== '&&' ? 'aside' : standing, isRead || isPiped);
    }
    return;
  }
  const isOwnLine = type === undefined || /^(Script|Statement|CompoundList|Subshell|BraceGroup)$/.test(type);
  const isSubstituted = /CommandExpansion|ProcessSubstitution/.test(type ?? '');
  const isBeside = (value as { background?: boolean }).background;
  const inner =
    type === 'Command' ? 'aside' : standing === 'plain' && (!isOwnLine || isBeside) ? 'conditional' : standing;
  for (const each of Object.values(value)) yield* commandsBelow(each, inner, isRead || isSubstituted);
  // A loop's list is read as the arguments of a command that does nothing.
  if (type === 'For') yield listOf(value as For, standing);
  if (type === 'Command') yield simpleCommand(value as Command, standing, isRead);
}

function parsed(text: string): ReturnType<typeof parse> {
  if (text.includes('\0')) throw new NotUnderstood('it holds a NUL character, which no shell can be given');
  const script = parse(text);
  if (script.errors?.length) throw new NotUnderstood(`it has a syntax error: ${script.errors[0].message}`);
  // Its nodes work out their parts only when they are asked.
  return JSON.parse(JSON.stringify(script));
}

export const isReadable = (text: string): boolean => !parse(text).errors?.length;

/** In the order in which they would run. */
export const commandsIn = (text: string): SimpleCommand[] => [...commandsBelow(parsed(text), 'plain', false)];

/** The commands of a text that has nothing else but `&&` between them. */
export function chainIn(text: string): SimpleCommand[] | undefined {
  const [statement, ...more] = parsed(text).commands;
  // Arguments are added to the end of the text, so that has to be a command's.
  if (!statement || more.length > 0 || statement.background || text.slice(statement.command.end).trim()) {
    return undefined;
  }
  const { command } = statement;
  const isChain = command.type === 'AndOr' && command.operators.every((operator) => operator === '&&');
  const nodes = isChain ? command.commands : [command];
  const isSimple = (node: (typeof nodes)[number]): node is Command =>
    node.type === 'Command' &&
    [...node.prefix, ...node.suffix].every(({ type }) => type === 'Word' || type === 'Assignment');
  if (!nodes.every(isSimple)) return undefined;
  // The parser passes over some of what a shell rejects, such as the bracket in `node( app.js`.
  const items = nodes.flatMap(({ prefix, name, suffix }) => [...prefix, ...(name ? [name] : []), ...suffix]);
  const gaps = items.map(({ pos }, i) => text.slice(items[i - 1]?.end ?? 0, pos));
  return gaps.every((gap) => /^(\s|\\\n|&&)*$/.test(gap))
    ? nodes.map((node) => simpleCommand(node, 'plain'))
    : undefined;
}

/** PATH and NODE_OPTIONS are set for the script's own sake, and so is a value that builds on the one before. */
export const isDefault = (name: string, text: string): boolean =>
  !/^(PATH|NODE_OPTIONS|IFS)$/.test(name) && !new RegExp(`\\$\\{?${name}\\b`).test(text);

/** Marks the values that the real environment overrides. */
export function withDefaults(text: string): ShellText {
  const ranges = commandsIn(text).flatMap(({ assignedAt }) => assignedAt);
  const pieces: ShellText = [];
  let done = 0;
  for (const [pos, end] of ranges.sort((a, b) => a[0] - b[0])) {
    const [, name, value] = /^(\w+)=(.*)/s.exec(text.slice(pos, end)) ?? [];
    if (pos < done || !name || !isDefault(name, value)) continue;
    pieces.push(text.slice(done, end - value.length), [name, value]);
    done = end;
  }
  return [...pieces, text.slice(done)];
}
