import { attempt, type BootPackError, describeError, printable } from './errors.ts';
import { exitFailed } from './exit.ts';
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

export function fail(error: BootPackError): never {
  write(describeError(error));
  exitFailed();
}
