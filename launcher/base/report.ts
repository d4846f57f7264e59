import { BootPackError, codeOf, describeError, isOneOf, isSystemError, printable, unless } from './errors.ts';
import { fs } from './fs.ts';
import { explainDenial } from './permissions.ts';

// Straight to the descriptor: process.stderr is asynchronous in workers, and the app may have replaced it.
const write = (text: string): unknown => unless(isSystemError, () => fs.writeSync(2, text));

export const debugging = !['', '0', 'false'].includes(process.env.BOOTPACK_DEBUG ?? '');

export function debug(message: string): void {
  if (debugging) write(`boot-pack: ${printable(message)}\n`);
}

export const warnOf = (error: BootPackError): void => void write(describeError(error, 'warning'));

export const warn = (code: `BOOTPACK_${string}`, message: string, remedy?: string): void =>
  warnOf(new BootPackError(code, message, remedy));

/** A worker can end only itself. It does so with this status, whose low byte is 1, and its parent then ends too. */
export const FAILED_THREAD = 0xb001;

export const isMainThread = (): boolean => process.getBuiltinModule('node:worker_threads').isMainThread;

export function exitFailed(): never {
  process.exit(isMainThread() ? 1 : FAILED_THREAD);
}

export function fail(error: BootPackError): never {
  write(describeError(error));
  exitFailed();
}

/** Shows the user a launcher's own failure, and lets every other error take its course. A library throws instead. */
export function reportingFailure<T>(action: () => T, isLibrary = false): T {
  try {
    return action();
  } catch (caught) {
    const error = codeOf(caught) === 'ERR_ACCESS_DENIED' ? explainDenial(caught) : caught;
    // It may come from another copy of the launcher, which has a class of its own.
    if (isOneOf(error, ['BootPackError']) && !isLibrary) fail(error as BootPackError);
    throw error;
  }
}
