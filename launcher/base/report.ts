import { attempt, type BootPackError, describeError, printable } from './errors.ts';
import { fs } from './fs.ts';

// Straight to the descriptor: process.stderr is asynchronous in workers, and the app may have replaced it.
const write = (text: string): unknown => attempt(() => fs.writeSync(2, text));

export const debugging = !['', '0', 'false'].includes(process.env.BOOTPACK_DEBUG ?? '');

export function debug(message: string): void {
  if (debugging) write(`boot-pack: ${printable(message)}\n`);
}

export function warn(error: BootPackError): void {
  write(describeError(error, 'warning'));
}

/** A worker can end only itself. It does so with this status, whose low byte is 1, and its parent then ends too. */
export const FAILED_THREAD = 0xb001;

export function exitFailed(): never {
  process.exit(process.getBuiltinModule('node:worker_threads').isMainThread ? 1 : FAILED_THREAD);
}

export function fail(error: BootPackError): never {
  write(describeError(error));
  exitFailed();
}
