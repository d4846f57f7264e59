// Finds a server's own words in a refusal. Registries, token services, storage and proxies each have their form.
import { parseJson } from '../../launcher/base/errors.ts';
import { isRecord } from '../common/package-json.ts';
import type { Bytes } from '../common/spool.ts';
import { parseChallenges } from './challenges.ts';

const joinTexts = (...values: unknown[]): string =>
  [...new Set(values.filter((value) => typeof value === 'string' && value !== ''))].join(' ');

function wordsInJson(document: Record<string, unknown>): string {
  const listed = [document.errors ?? document.error].flat().filter(isRecord);
  const errors = listed.map(({ code, message, detail }) =>
    joinTexts(code, message, isRecord(detail) ? (detail.message ?? detail.reason) : detail),
  );
  return (
    errors.join('; ') ||
    joinTexts(document.error, document.error_description, document.message, document.details, document.detail)
  );
}

function wordsIn(text: string): string {
  const document: unknown = parseJson(text);
  if (isRecord(document)) return wordsInJson(document);
  // The rest of what object storage answers repeats the request's signature.
  return text.startsWith('<') ? (/<(?:message|title)>([^<]*)/i.exec(text)?.[1] ?? '') : text;
}

/** Empty if the server gave none. It can hold secrets that the server has echoed. */
export function reasonIn(body: Bytes, challenges: string | undefined): string {
  const described = parseChallenges(challenges).map(
    ({ fields }) => fields.get('error_description') ?? fields.get('error'),
  );
  return (
    wordsIn(
      Buffer.concat([...body.chunks()])
        .toString()
        .trim(),
    ) || joinTexts(...described)
  );
}
