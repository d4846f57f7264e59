import { locate } from './mounts.ts';
import type { FileNode, Miss, TreeNode } from './tree.ts';

/** Answers remembered from an earlier run, which spare a start from opening nested zips. */
export interface LookupMemory {
  recallKind(file: string): number | undefined;
  recallFile(file: string): FileNode | undefined;
  noteKind(file: string, kind: number): void;
  noteFile(file: string, node: FileNode): void;
}

export const IS_FILE = 0;
export const IS_FOLDER = 1;
export const IS_MISSING = -2;

let memory: LookupMemory | undefined;
let onMiss: ((miss: Miss) => void) | undefined;

export function rememberLookupsIn(newMemory: LookupMemory): void {
  memory = newMemory;
}

export function watchMisses(listener: (miss: Miss) => void): void {
  onMiss = listener;
}

/** What a module loader wants to know of a path, in Node's own numbers. Undefined outside the trees. */
export function packedKind(file: string): number | undefined {
  const recalled = memory?.recallKind(file);
  if (recalled !== undefined) return recalled;
  const found = locate(file);
  if (!found) return undefined;
  if (found.kind === 'miss') onMiss?.(found);
  const kind = found.kind === 'miss' ? IS_MISSING : found.kind === 'file' ? IS_FILE : IS_FOLDER;
  memory?.noteKind(file, kind);
  return kind;
}

/** Like `locate`, for a path whose bytes are about to be read. */
export function locateToRead(file: unknown): TreeNode | Miss | undefined {
  if (!memory || typeof file !== 'string') return locate(file);
  const recalled = memory.recallFile(file);
  if (recalled) return recalled;
  const found = locate(file);
  if (found?.kind === 'file') memory.noteFile(file, found);
  return found;
}
