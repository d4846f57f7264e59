// Small readers that turn what people type into one shape, or say what is wrong with it.
import { closest, distance } from 'fastest-levenshtein';
import { BootPackError } from '../../launcher/base/errors.ts';
import { splitWords } from '../../launcher/base/text.ts';
import { isRecord } from '../common/package-json.ts';

/** `where` names the setting, as in "bootpack.plugin.requires". */
export type Reader<T> = (value: unknown, where: string) => T;

export function badSetting(where: string, expected: string, value: unknown): BootPackError {
  const message = `${where} must be ${expected}, not ${JSON.stringify(value)?.slice(0, 80)}`;
  return new BootPackError(
    'BOOTPACK_BAD_SETTING',
    message,
    'Correct it in package.json. docs/settings.md lists every setting.',
  );
}

export function suggestion(word: string, known: string[]): string | undefined {
  const simplify = (text: string): string => text.toLowerCase().replace(/[-_ ]/g, '');
  const nearest = closest(simplify(word), known.map(simplify));
  const isClose = distance(simplify(word), nearest) <= Math.max(2, word.length / 3);
  return isClose ? known.find((name) => simplify(name) === nearest) : undefined;
}

export const text: Reader<string> = (value, where) => {
  if (typeof value !== 'string' || value.includes('\0')) throw badSetting(where, 'text', value);
  return value;
};

export const filePath: Reader<string> = (value, where) => {
  if (text(value, where).trim() === '') throw badSetting(where, 'a path', value);
  return text(value, where).trim().replaceAll('\\', '/');
};

export const flag: Reader<boolean> = (value, where) => {
  if (/^(true|false)$/i.test(String(value))) return String(value).toLowerCase() === 'true';
  throw badSetting(where, 'true or false', value);
};

export const scalar: Reader<string> = (value, where) =>
  text(typeof value === 'number' || typeof value === 'boolean' ? String(value) : value, where);

export const oneOf =
  <T extends string>(...choices: T[]): Reader<T> =>
  (value, where) => {
    if (choices.includes(value as T)) return value as T;
    throw badSetting(where, choices.map((choice) => `"${choice}"`).join(' or '), value);
  };

/** One item may stand for a list of one. */
export const listOf =
  <T>(item: Reader<T>): Reader<T[]> =>
  (value, where) =>
    Array.isArray(value) ? value.map((each, i) => item(each, `${where}[${i}]`)) : [item(value, where)];

export const paths = listOf(filePath);

/** For names that cannot hold a comma. */
export const commaList: Reader<string[]> = (value, where) =>
  listOf(text)(value, where)
    .flatMap((item) => item.split(/,(?![^{]*\})/).map((name) => name.trim()))
    .filter(Boolean);

/** A list of words, or one string that is split as a shell would. */
export const words: Reader<string[]> = (value, where) =>
  typeof value === 'string' ? splitWords(text(value, where)) : listOf(scalar)(value, where);

export const recordOf =
  <T>(item: Reader<T>): Reader<Record<string, T>> =>
  (value, where) => {
    if (!isRecord(value)) throw badSetting(where, 'an object', value);
    return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, item(each, `${where}.${key}`)]));
  };

type Shape = Record<string, Reader<unknown>>;
export type ObjectOf<S extends Shape> = { [Key in keyof S]?: ReturnType<S[Key]> };

export const objectOf =
  <S extends Shape>(shape: S): Reader<ObjectOf<S>> =>
  (value, where) => {
    if (!isRecord(value)) throw badSetting(where, 'an object', value);
    const result: Record<string, unknown> = {};
    for (const [key, each] of Object.entries(value)) {
      // JSON has no comments, so people write them under such keys.
      if (/^(\/\/|\$schema$|_?comment$)/.test(key)) continue;
      if (!Object.hasOwn(shape, key)) {
        const meant = suggestion(key, Object.keys(shape));
        const message = `${where}.${key} is not a setting${meant ? `; did you mean "${meant}"?` : ''}`;
        throw new BootPackError(
          'BOOTPACK_UNKNOWN_SETTING',
          message,
          `The settings are ${Object.keys(shape).join(', ')}.`,
        );
      }
      if (each !== null) result[key] = shape[key](each, `${where}.${key}`);
    }
    return result as ObjectOf<S>;
  };
