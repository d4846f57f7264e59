import { type BinaryPlatform, platformOfBinary } from '../../launcher/base/binaries.ts';
import { unless, UNREACHABLE } from '../../launcher/base/errors.ts';
import { readBytes } from '../common/files.ts';
import type { PlannedFile } from './planned-file.ts';

const NATIVE_NAME = /\.(node|dylib|dll|exe|so(\.\d+)*)$/;
const SMALLEST_PROGRAM = 8 << 10;

export function platformOfFile({ source }: PlannedFile): BinaryPlatform | undefined {
  return source === undefined ? undefined : unless(UNREACHABLE, () => platformOfBinary(readBytes(source, 1024)));
}

/** An addon, a shared library or a compiled program. */
export function isNative(file: PlannedFile): boolean {
  if (NATIVE_NAME.test(file.name)) return !file.isDirectory;
  return (
    file.executable && file.size >= SMALLEST_PROGRAM && !/\.\w+$/.test(file.name) && platformOfFile(file) !== undefined
  );
}
