// Finds the specifiers in JavaScript. Only they are ever changed, so lines stay where the source map has them.
import { type Token, tokenizer, tokTypes } from 'acorn';

export interface Import {
  specifier: string;
  /** Where the string lies, with its quotes. */
  start: number;
  end: number;
  kind: 'static' | 'dynamic' | 'require';
  /** It has `with { … }`, or a second argument. */
  hasAttributes: boolean;
}

function kindAfter(before: string): Import['kind'] | undefined {
  if (/ (from|import)$/.test(before)) return 'static';
  if (/(?<!\.) (import|import \. meta \. resolve) \($/.test(before)) return 'dynamic';
  return /(?<!\.) (require\d*|require\d* \. resolve) \($/.test(before) ? 'require' : undefined;
}

/** Undefined for text that is not JavaScript, such as JSX. */
export function importsIn(code: string): Import[] | undefined {
  let tokens: Token[];
  try {
    tokens = [...tokenizer(code, { ecmaVersion: 'latest', allowHashBang: true })];
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
  const textOf = (token: Token | undefined): string => (token ? code.slice(token.start, token.end) : '');
  return tokens.flatMap((token, i) => {
    if (token.type !== tokTypes.string) return [];
    const kind = kindAfter(
      ` ${tokens
        .slice(Math.max(0, i - 7), i)
        .map(textOf)
        .join(' ')}`,
    );
    const next = textOf(tokens[i + 1]);
    // Otherwise the string is only the start of an expression.
    if (!kind || (kind !== 'static' && next !== ')' && next !== ',')) return [];
    const { start, end, value: specifier } = token as Token & { value: string };
    return { specifier, start, end, kind, hasAttributes: ['with', 'assert', ','].includes(next) };
  });
}
