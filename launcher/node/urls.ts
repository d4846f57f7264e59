// node:url takes time to load, and what it is made of is loaded already.
import { unless } from '../base/errors.ts';
import { isDoorOpen } from './door.ts';
import { internal } from './internals.ts';

const urls = (): typeof import('node:url') =>
  isDoorOpen() ? internal('internal/url') : process.getBuiltinModule('node:url');

export const toPath = (url: string | URL): string => urls().fileURLToPath(url);
/** Undefined for what is no URL of a file. */
export const fileAt = (url: string | URL | undefined): string | undefined =>
  unless(['TypeError', 'URIError'], () => toPath(url ?? ''));
export const toUrl = (file: string): string => urls().pathToFileURL(file).href;

/** Node takes any object that looks like a URL for one. */
export const isUrl = (value: unknown): value is URL =>
  isDoorOpen() ? internal('internal/url').isURL(value) : value instanceof URL;
