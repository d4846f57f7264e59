/** One way to authenticate that a server offers. The scheme and the names of the fields are in lower case. */
export interface Challenge {
  scheme: string;
  fields: Map<string, string>;
}

/** A word, which is a scheme, or a field with its value. Commas separate both fields and challenges (RFC 9110, 11.6.1). */
const ITEM = /([^\s,="]+)(?:\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?/g;

/** Node joins several WWW-Authenticate headers with commas, which means the same. */
export function parseChallenges(header: string | undefined): Challenge[] {
  const challenges: Challenge[] = [];
  for (const [, word, quoted, bare] of header?.matchAll(ITEM) ?? []) {
    const value = quoted?.replace(/\\(.)/g, '$1') ?? bare;
    if (value === undefined) challenges.push({ scheme: word.toLowerCase(), fields: new Map() });
    else challenges.at(-1)?.fields.set(word.toLowerCase(), value);
  }
  return challenges;
}
