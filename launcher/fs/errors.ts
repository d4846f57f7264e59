import { binding } from '../node/internals.ts';
import { part } from '../base/parts.ts';
import { pathText } from '../tree/mounts.ts';
import type { Miss, TreeNode } from '../tree/tree.ts';

/** The call that failed, as Node reports it. */
export interface Call {
  syscall: string;
  path?: unknown;
  dest?: unknown;
}

let descriptions: Map<number, [code: string, description: string]> | undefined;

export const errnoOf = (code: string): number => binding('uv')[`UV_${code}`];

/** An error like the one that libuv's failure would give, with an optional hint at the end. */
export function systemError(code: string, call: Call, hint?: string): NodeJS.ErrnoException {
  const errno = errnoOf(code);
  descriptions ??= binding('uv').getErrorMap();
  const [path, dest] = [pathText(call.path), pathText(call.dest)];
  const paths = (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`);
  const error = new Error(
    `${code}: ${descriptions!.get(errno)?.[1]}, ${call.syscall}${paths}${hint ? ` (${hint})` : ''}`,
  );
  Error.captureStackTrace(error, systemError);
  return Object.assign(error, { errno, code, syscall: call.syscall }, path && { path }, dest && { dest });
}

export function missingError(miss: Miss, call: Call): NodeJS.ErrnoException {
  const isSlim = miss.code === 'ENOENT' && miss.at.tree.archive.manifest.slim;
  return systemError(miss.code, call, isSlim ? part('dropped').explainDropped(miss) : undefined);
}

export const readOnlyError = (call: Call): NodeJS.ErrnoException =>
  systemError('EROFS', call, part('writes').explainReadOnly(call));

export function existing(found: TreeNode | Miss, call: Call): TreeNode {
  if (found.kind === 'miss') throw missingError(found, call);
  return found;
}
