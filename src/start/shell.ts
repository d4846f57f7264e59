// Turns a shell parser's tree into the few shapes that start scripts are made of.
import { type Command, parse, type PipelineNode, type Word as ShellWord, type WordPart } from 'unbash';
import type { Assignment, ScriptCommand, Word } from '../../launcher/format/script.ts';
import { joinWords, NotUnderstood } from './words.ts';

export interface SimpleCommand extends Pick<ScriptCommand, 'output' | 'mergesErrors'> {
  text: string;
  assignments: Assignment[];
  /** Undefined for what only a shell can run: a loop, a test, a redirection of input. */
  words: Word[] | undefined;
}

export interface Pipeline {
  text: string;
  commands: SimpleCommand[];
  /** How it is joined to the one before. */
  operator: '&&' | '||' | undefined;
}

export interface Statement {
  text: string;
  pipelines: Pipeline[];
}

/** A backslash before a letter was written for Windows, as a separator. */
const unescaped = (text: string): string => text.replace(/\\\r?\n/g, '').replace(/\\([^\w.])/g, '$1');

function pieceOf(part: WordPart, isQuoted: boolean): Word {
  const splits = isQuoted ? {} : { splits: true as const };
  switch (part.type) {
    case 'Literal':
      return isQuoted ? part.value : unescaped(part.text);
    case 'SingleQuoted':
    case 'AnsiCQuoted':
      return part.value;
    case 'DoubleQuoted':
    case 'LocaleString':
      return joinWords(...part.parts.map((inner) => pieceOf(inner, true)));
    case 'Glob':
    case 'ExtendedGlob':
    case 'BraceExpansion':
      return part.text;
    case 'SimpleExpansion':
      return [
        /^\$[A-Za-z_]/.test(part.text) ? { variable: part.text.slice(1), ...splits } : { shell: part.text, ...splits },
      ];
    case 'ParameterExpansion': {
      const { parameter: variable, operation } = part;
      if (part.prefix || part.index || !/^[A-Za-z_]/.test(variable)) break;
      if (!operation) return [{ variable, ...splits }];
      if (operation.type !== 'Default' || operation.operator.endsWith('?')) break;
      const operator = operation.operator.replace('=', '-') as '-' | ':-' | '+' | ':+';
      return [{ variable, operator, operand: wordOf(operation.operand, true), ...splits }];
    }
  }
  return [{ shell: part.text, ...splits }];
}

function wordOf({ parts, text }: ShellWord, isWhole = false): Word {
  const pieces = parts ? parts.map((part) => pieceOf(part, false)) : [unescaped(text)];
  if (text.startsWith('~/')) pieces.splice(0, 1, [{ variable: 'HOME' }], (pieces[0] as string).slice(1));
  const word = joinWords(...pieces);
  // The value of a variable is one word whatever it holds.
  const whole = (piece: Exclude<Word, string>[number]) =>
    typeof piece === 'object' && 'splits' in piece ? { ...piece, splits: undefined } : piece;
  return isWhole && typeof word !== 'string' ? word.map(whole) : word;
}

function simpleCommand(node: Command, text: string): SimpleCommand {
  const command: SimpleCommand = { text, assignments: [], words: node.name ? [wordOf(node.name)] : [] };
  const forShell = { text, assignments: [], words: undefined };
  for (const [i, item] of [...node.prefix, ...node.suffix].entries()) {
    if (item.type === 'Word') {
      // The archive's own arguments are added at the end in any case.
      if (!/^"?\$(\{[@*]\}|[@*])"?$/.test(item.text)) command.words!.push(wordOf(item));
    } else if (item.type === 'Assignment') {
      if (item.value.type !== 'Word' || item.append || item.index) return forShell;
      if (i < node.prefix.length) command.assignments.push([item.name, wordOf(item.value, true)]);
      else command.words!.push(joinWords(`${item.name}=`, wordOf(item.value, true)));
    } else {
      const from = item.descriptor?.type === 'FileDescriptor' ? item.descriptor.value : 1;
      if (item.type !== 'Redirect' || !item.target) return forShell;
      if (item.operator === '>&' && from === 2 && item.target.text === '1') command.mergesErrors = true;
      else if (from !== 1 || !/^&?>>?$/.test(item.operator) || command.mergesErrors) return forShell;
      else command.output = [wordOf(item.target, true), item.operator.endsWith('>>') ? 'a' : 'w'];
      if (item.operator.startsWith('&')) command.mergesErrors = true;
    }
  }
  return command;
}

export function parseShell(source: string): Statement[] {
  const script = parse(source);
  if (script.errors?.length) throw new NotUnderstood(`it has a syntax error: ${script.errors[0].message}`);
  const textOf = ({ pos, end }: { pos: number; end: number }): string => source.slice(pos, end).trim();
  const commandsOf = (node: PipelineNode): SimpleCommand[] => {
    if (node.type === 'Command') return [simpleCommand(node, textOf(node))];
    if (node.type !== 'Pipeline' || node.prefixes.length > 0) {
      return [{ text: textOf(node), assignments: [], words: undefined }];
    }
    return node.commands.map((each, i) => ({
      ...commandsOf(each)[0],
      ...(node.operators[i] === '|&' && { mergesErrors: true }),
    }));
  };
  return script.commands.map(({ command, background }) => {
    if (background) throw new NotUnderstood(`it runs "${textOf(command)}" in the background`);
    const [nodes, operators] = command.type === 'AndOr' ? [command.commands, command.operators] : [[command], []];
    const pipelines = nodes.map((node, i) => ({
      text: textOf(node),
      commands: commandsOf(node),
      operator: operators[i - 1],
    }));
    return { text: textOf(command), pipelines };
  });
}

/** The words of text that another program would split, such as NODE_OPTIONS. */
export function splitWord(word: Word): Word[] {
  const words: Word[][] = [[]];
  let quote = '';
  for (const piece of [word].flat()) {
    if (typeof piece === 'object') words.at(-1)!.push([quote ? piece : { ...piece, splits: true }]);
    for (const character of typeof piece === 'string' ? piece : '') {
      if (quote ? character === quote : character === '"' || character === "'") quote = quote ? '' : character;
      else if (!quote && /\s/.test(character)) words.push([]);
      else words.at(-1)!.push(character);
    }
  }
  return words.filter((pieces) => pieces.length > 0).map((pieces) => joinWords(...pieces));
}
