// The shapes in which the bindings hand results and failures to node:fs.
import { isWindows, pathText } from '../../base/paths.ts';
import { binding } from '../internals.ts';

export const BLOCK_SIZE = 4096;

export interface FileStatus {
  device: number;
  mode: number;
  links: number;
  inode: number;
  size: number;
  /** For all four times. */
  seconds: number;
}

/** libuv's numbers for the kinds of directory entry. */
export const ENTRY_TYPES = { file: 1, directory: 2, link: 3 };

export type Entry = [name: string, type: number];

export const entryTypeOf = (kind: keyof typeof ENTRY_TYPES): number => ENTRY_TYPES[kind];

const [uid, gid] = [process.geteuid?.() ?? 0, process.getegid?.() ?? 0];

export function statValues({ device, mode, links, inode, size, seconds }: FileStatus, bigint: boolean): unknown {
  // prettier-ignore
  const values = [
    device, mode, links, uid, gid, 0, BLOCK_SIZE, inode, size, Math.ceil(size / BLOCK_SIZE) * 8,
    seconds, 0, seconds, 0, seconds, 0, seconds, 0,
  ];
  return bigint ? new BigInt64Array(values.map(BigInt)) : new Float64Array(values);
}

/** A name in the encoding that the caller asked for. */
export function encodeName(name: string, encoding: string | null | undefined): string | Buffer {
  if (!encoding || encoding === 'utf8') return name;
  return encoding === 'buffer' ? Buffer.from(name) : Buffer.from(name).toString(encoding as BufferEncoding);
}

/** The call that failed, as Node reports it. */
export interface Call {
  syscall: string;
  path?: unknown;
  dest?: unknown;
}

let descriptions: Map<number, [code: string, description: string]> | undefined;

export const errnoOf = (code: string): number => binding('uv')[`UV_${code}`];

/** On Windows, Node tidies the slash at a path's end away, except from Node 22 for a listing. */
export const keepsLastSlash = ({ syscall, path }: Call): boolean =>
  isWindows && syscall === 'scandir' && /[\\/]$/.test(String(path));

/** An error like the one that libuv's failure would give, with an optional hint at the end. */
export function systemError(code: string, call: Call, hint?: string): NodeJS.ErrnoException {
  const errno = errnoOf(code);
  descriptions ??= binding('uv').getErrorMap();
  const [path, dest] = [pathText(call.path)?.concat(keepsLastSlash(call) ? '\\' : ''), pathText(call.dest)];
  const paths = (path === undefined ? '' : ` '${path}'`) + (dest === undefined ? '' : ` -> '${dest}'`);
  const error = new Error(
    `${code}: ${descriptions?.get(errno)?.[1]}, ${call.syscall}${paths}${hint ? ` (${hint})` : ''}`,
  );
  Error.captureStackTrace(error, systemError);
  return Object.assign(error, { errno, code, syscall: call.syscall }, path && { path }, dest && { dest });
}
