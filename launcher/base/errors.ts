/** A failure that the user can act on: what happened, a stable code, and what to do. */
export class BootPackError extends Error {
  override name = 'BootPackError';
  readonly code: string;
  readonly remedy: string | undefined;

  constructor(code: `BOOTPACK_${string}`, message: string, remedy?: string) {
    super(message);
    this.code = code;
    this.remedy = remedy;
  }
}

/** Escapes what a terminal would obey instead of showing. */
export function printable(text: string): string {
  return text.replace(
    // eslint-disable-next-line no-control-regex
    /[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g,
    (character) => (character === '\n' ? '\\n' : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`),
  );
}

export function describeError(error: BootPackError, severity = 'error'): string {
  const remedy = error.remedy ? `  ${printable(error.remedy)}\n` : '';
  return `${severity}: ${printable(error.message)} [${error.code}]\n${remedy}`;
}

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | undefined)?.code;

export const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** The value of an action that may fail in any way. Each use says why every failure means "do without". */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export const READ_ONLY = ['EROFS', 'EACCES', 'EPERM'];

/** The ways in which a path can lead to nothing that this process may have. Windows has the last two. */
// prettier-ignore
export const UNREACHABLE = [
  'ENOENT', 'ENOTDIR', 'EISDIR', 'ELOOP', 'ENAMETOOLONG', 'EINVAL', 'EACCES', 'EPERM', 'ESRCH', 'ESTALE', 'ENOTCONN',
  'ERR_ACCESS_DENIED', 'ERR_INVALID_ARG_VALUE', 'EBUSY', 'UNKNOWN',
];

/** A kind is a code, or the name of a class. */
export const isOneOf = (error: unknown, kinds: string[]): boolean =>
  kinds.some((kind) => kind === codeOf(error) || kind === (error as Error | undefined)?.name);

export const isSystemError = (error: unknown): error is NodeJS.ErrnoException & { code: string } =>
  Boolean((error as NodeJS.ErrnoException | undefined)?.syscall);

/** By the system, by Node's permission model, or of a folder that is not trusted. What is only a cache does without. */
export const isRefusal = (error: unknown): boolean =>
  isSystemError(error) || isOneOf(error, ['ERR_ACCESS_DENIED', 'UNTRUSTED']);

type Expected = string[] | ((error: unknown) => boolean);

/** The value of an action, or undefined if it fails with an error of one of some kinds, or with one that passes a test. */
export function unless<T>(expected: Expected, action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (typeof expected === 'function' ? expected(error) : isOneOf(error, expected)) return undefined;
    throw error;
  }
}

export const succeeds = (expected: Expected, action: () => unknown): boolean =>
  unless(expected, () => (action(), true)) ?? false;

/** Undefined if it is no JSON. */
export const parseJson = (text: string): ReturnType<typeof JSON.parse> =>
  unless(['SyntaxError'], () => JSON.parse(text));
