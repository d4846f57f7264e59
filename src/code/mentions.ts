// Finds the strings in JavaScript that may name a module, a file or a package.
import { type AnyNode, parse, type Program } from 'acorn';
import { Guards } from './guards.ts';

export interface Mention {
  text: string;
  /**
   * `import`: it is imported or required. `module`: Node is given it in another way, as in `fork`.
   * `setting`: a library is told to load it. `program`: a child runs it.
   * `path` and `word`: anything else that may be a file's or a package's name.
   */
  use: 'import' | 'module' | 'setting' | 'program' | 'path' | 'word';
  certainty(modes: (string | undefined)[]): number;
  isInFunction: boolean;
}

export const RUNS_MODULE = /fork|Worker|spawn|execFile|Piscina|register$|(require|meta)\.resolve|createRequire/;
const RUNS_COMMAND = /\b(exec(File|a|aCommand)?|spawn)(Sync|Async)?\)?$/;
const TAKES_PATH = /(static|read(dir|file)\w*|exists\w*|stat(Sync)?|Stream|sendFile|serve\w*|glob\w*|load\w*|URL)$/i;
const HOLDS_PATH = /dir|folder|path|root|cwd|file|views|base(?!_?ur)/i;
const LOADS_PACKAGE =
  /^(target|transport|client|driver|dialect\w*|engine|adapter|provider|plugins?|module|loader|store|use|require)$/;
/** These take events, log levels and other words, of which many are also names of packages. */
const TAKES_WORD = /(^|\.)(on|once|off|emit|\w+Listeners?|includes|indexOf|\w+With|log|debug|info|warn|error|get)$/;

export function parsed(code: string): Program | undefined {
  const lenient = { allowHashBang: true, allowReturnOutsideFunction: true, allowImportExportEverywhere: true };
  for (const sourceType of ['module', 'script'] as const) {
    try {
      return parse(code, { ecmaVersion: 'latest', sourceType, ...lenient });
    } catch (error) {
      if (!(error instanceof SyntaxError)) throw error;
    }
  }
  return undefined;
}

function literalOf(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'TemplateLiteral') return node.expressions.length === 0 ? node.quasis[0].value.raw : undefined;
  return node?.type === 'Literal' && typeof node.value === 'string' ? node.value : undefined;
}

/** Of text that goes on with something unknown, only the folders are known. */
const foldersOf = (text: string): string => text.slice(0, text.lastIndexOf('/') + 1);

type Found = [text: string, use: Mention['use']];

/** `__dirname + '/views'` and its form as a template. */
function inPieces(node: AnyNode, parent: AnyNode, textOf: Guards['textOf']): Found[] {
  const piece = (before: AnyNode | undefined, text: string, goesOn: boolean): Found[] => {
    const isPath = before ? HOLDS_PATH.test(textOf(before)) : text[0] !== '/';
    return isPath ? [[(goesOn ? foldersOf(text) : text).replace(/^\//, ''), 'path']] : [];
  };
  if (node.type === 'TemplateLiteral' && node.expressions.length > 0) {
    return node.quasis.slice(0, 2).flatMap(({ value, tail }, i) => piece(node.expressions[i - 1], value.raw, !tail));
  }
  const text = literalOf(node);
  if (text === undefined || parent.type !== 'BinaryExpression' || parent.operator !== '+') return [];
  return node === parent.left ? piece(undefined, text, true) : piece(parent.left, text, false);
}

/** What a child's command runs: a program, or a module with Node. */
function inCommand(text: string): Found[] {
  return text.split(/[&|;]/).flatMap((command): Found[] => {
    const [program, ...words] = command
      .replace(/^\s*((npx|(npm|pnpm|yarn) exec|pnpm|yarn)( -\S+)* )?/, '')
      .split(/\s+/);
    return program === 'node'
      ? words.map((word) => [word, 'module'])
      : [[program, program.includes('/') ? 'path' : 'program']];
  });
}

function inCall(text: string, node: AnyNode, args: AnyNode[], callee: string): Found[] {
  if (/(^|\b_*)require\d*$/.test(callee)) return [[text, 'import']];
  const command = node === args[0] && RUNS_COMMAND.test(callee) ? inCommand(text) : [];
  if (RUNS_MODULE.test(callee)) return [[text, 'module'], ...command];
  if (command.length > 0) return command;
  const at = args.indexOf(node);
  if (/(^|\.|\b)(join|resolve)\)?$/.test(callee)) {
    const end = args.findIndex((arg, i) => i > at && literalOf(arg) === undefined);
    const joined = args.slice(at, end < 0 ? undefined : end).map(literalOf);
    return literalOf(args[at - 1]) === undefined ? [[joined.join('/').replace(/^\//, ''), 'path']] : [];
  }
  if (TAKES_PATH.test(callee) || (at > 0 && HOLDS_PATH.test(literalOf(args[0]) ?? ''))) return [[text, 'path']];
  return TAKES_WORD.test(callee) ? [] : [[text, 'word']];
}

function asLiteral(text: string, trail: AnyNode[], textOf: Guards['textOf']): Found[] {
  const node = trail.at(-1)!;
  // A default, or an item of a list, is used as the whole would be.
  const at = trail.findLastIndex((each) => each !== node && !/^(Array|Logical|Conditional)Expression$/.test(each.type));
  const parent = trail[at];
  if ('source' in parent) return [[text, 'import']];
  if (parent.type === 'CallExpression' || parent.type === 'NewExpression') {
    const args = trail[at + 1] === node ? parent.arguments : [node];
    return inCall(text, node, args, textOf(parent.callee));
  }
  const holder = parent.type === 'Property' ? parent.key : parent.type === 'VariableDeclarator' ? parent.id : undefined;
  if (holder === node || /^(BinaryExpression|SwitchCase|MemberExpression)$/.test(parent.type)) return [];
  const name = holder ? (literalOf(holder) ?? textOf(holder)) : '';
  if (LOADS_PACKAGE.test(name)) return [[text, 'setting']];
  return HOLDS_PATH.test(name) ? [[text, 'path']] : /[-/.]/.test(text) ? [[text, 'word']] : [];
}

/** None for text that is not JavaScript. */
export function mentionsIn(code: string): Mention[] {
  const program = parsed(code);
  if (!program) return [];
  const guards = new Guards(code, program);
  const mentions: Mention[] = [];
  const note = (trail: AnyNode[]): void => {
    const [parent, node] = trail.slice(-2);
    const text = literalOf(node);
    const found = [...(text ? asLiteral(text, trail, guards.textOf) : []), ...inPieces(node, parent, guards.textOf)];
    const isRun = (each: AnyNode): boolean =>
      'callee' in each && RUNS_MODULE.test(guards.textOf(each.callee).slice(-20));
    for (const [text, use] of found.filter(([each]) => /^[^\n\0]{1,200}$/.test(each))) {
      const isInFunction = trail.some(({ type }) => type.includes('Function'));
      const certainty: Mention['certainty'] = (modes) => guards.certaintyOf(trail, modes);
      mentions.push({
        text,
        use: use === 'path' && trail.slice(-4).some(isRun) ? 'module' : use,
        certainty,
        isInFunction,
      });
    }
  };
  // A loop, as generated code can be nested deeper than the stack.
  for (const pending: [AnyNode, number][] = [[program, 0]], trail: AnyNode[] = []; pending.length > 0;) {
    const [node, depth] = pending.pop()!;
    trail.splice(depth, Infinity, node);
    if (node.type === 'TemplateLiteral' || literalOf(node)) note([...trail]);
    for (const child of Object.values(node).flat()) if (child?.type) pending.push([child, depth + 1]);
  }
  return mentions;
}
