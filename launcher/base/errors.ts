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

/** The value of an action that is allowed to fail. */
export function attempt<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export const READ_ONLY = ['EROFS', 'EACCES', 'EPERM'];

export const isReadOnlyFailure = (error: unknown): boolean => READ_ONLY.includes(codeOf(error)!);

/** Runs an action for which the given error codes mean that there is nothing to do. Returns whether it was done. */
export function unless(codes: string[], action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (codes.includes(codeOf(error)!)) return false;
    throw error;
  }
}
