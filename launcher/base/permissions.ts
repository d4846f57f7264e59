// Under Node's permission model, a refusal is told with the flag that lifts it.
import path from 'node:path';
import { BootPackError, messageOf } from './errors.ts';

const NEEDS: Record<string, [doing: string, flag: string]> = {
  FileSystemRead: ['read', '--allow-fs-read'],
  FileSystemWrite: ['write', '--allow-fs-write'],
  ChildProcess: ['start a process', '--allow-child-process'],
  WorkerThreads: ['start a thread for its module hooks', '--allow-worker'],
};

const denied = (doing: string, flags: string): BootPackError =>
  new BootPackError(
    'BOOTPACK_PERMISSION_DENIED',
    `boot-pack needs to ${doing}, which Node does not permit`,
    `Give Node ${flags}.`,
  );

/** The error to give unless all of a folder may be read and written. */
export function missingPermissionsFor(folder: string): BootPackError | undefined {
  const inside = path.join(folder, 'any');
  const missing = ['read', 'write'].filter((verb) => process.permission?.has(`fs.${verb}`, inside) === false);
  const flags = missing.map((verb) => `--allow-fs-${verb}=${path.join(folder, '*')}`);
  return missing.length > 0 ? denied(`${missing.join(' and ')} in ${folder}`, flags.join(' ')) : undefined;
}

export function explainDenial(error: unknown): BootPackError {
  const { permission = '', resource } = error as { permission?: string; resource?: string };
  // Links can lead anywhere, so Node lets only those make them who may read and write everywhere.
  if (!Object.hasOwn(NEEDS, permission)) {
    return denied(`do more (${messageOf(error)})`, '--allow-fs-read=* --allow-fs-write=*');
  }
  const [doing, flag] = NEEDS[permission];
  return permission.startsWith('File')
    ? denied(`${doing} ${resource}`, `${flag}=${resource || '*'}`)
    : denied(doing, flag);
}
