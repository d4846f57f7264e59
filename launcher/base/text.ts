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

/** The text of a file that a person saved: UTF-8, or UTF-16 as PowerShell and Notepad write it. */
export function decodeText(bytes: Buffer): string {
  const isBigEndian = (bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] > 0);
  const isLittleEndian = (bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] > 0 && bytes[1] === 0);
  const even = bytes.subarray(0, bytes.length - (bytes.length % 2));
  const text = isBigEndian
    ? Buffer.from(even).swap16().toString('utf16le')
    : bytes.toString(isLittleEndian ? 'utf16le' : 'utf8');
  return text.replace(/^\uFEFF/, '');
}

/** The first few of a list, and how many more there are. */
export function someOf(names: string[], most = 6): string {
  return names.length > most ? `${names.slice(0, most).join(', ')} and ${names.length - most} more` : names.join(', ');
}
