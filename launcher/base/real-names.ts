import { BootPackError } from './errors.ts';
import { isWindows } from './paths.ts';
import { warn } from './report.ts';

const reported = new Set<string>();

/** Whether the system can hold a path of the tree. One that it cannot is reported, and must not stop the others. */
export function canBeReal(name: string): boolean {
  const [unfit] = (isWindows && /^.*?[<>:"|?*][^/]*/s.exec(name)) || [];
  if (unfit && !reported.has(unfit)) {
    reported.add(unfit);
    const message = `${unfit} is not written to disk, as Windows has no such names`;
    warn(new BootPackError('BOOTPACK_BAD_FILE_NAME', message, 'Rename it, or list it under bootpack.exclude.'));
  }
  return !unfit;
}
