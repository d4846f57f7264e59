/** Splits a command line as a shell would, with quotes and backslashes, and expands nothing. */
export function splitWords(line: string): string[] {
  const words = line.match(/(?:"(?:\\.|[^"\\])*"|'[^']*'|\\[\s"'\\]|\S)+/gs) ?? [];
  return words.map((word) =>
    word.replace(/"((?:\\.|[^"\\])*)"|'([^']*)'|\\([\s"'\\])/gs, (_whole, double, single, escaped) => {
      return double?.replace(/\\(["\\])/g, '$1') ?? single ?? escaped;
    }),
  );
}

/** One word, for a POSIX shell. */
export const quoteWord = (word: string): string =>
  /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
