// What a value that was read from JSON has to be.
import { isSafeName } from '../zip/records.ts';

export type Check = (value: unknown) => boolean;

export const text: Check = (value) => typeof value === 'string';
/** A path that stays inside the tree. */
export const inside: Check = (value) => typeof value === 'string' && isSafeName(value);
export const record: Check = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
export const listOf =
  (item: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(item);

/** Other fields may be there too, as a later release may add some. */
export const withFields =
  (fields: Record<string, Check>): Check =>
  (value) =>
    record(value) && Object.keys(fields).every((name) => fields[name]((value as Record<string, unknown>)[name]));
