import { isOnDisk, locate } from './mounts.ts';
import type { FileNode, Found, Miss } from './tree.ts';

export type Kind = Found['kind'];

/** Answers remembered from an earlier run, which spare a start from opening nested zips. */
export interface LookupMemory {
  knows(file: string): boolean;
  recallKind(file: string): Kind | undefined;
  recallFile(file: string): FileNode | undefined;
  noteKind(file: string, kind: Kind): void;
  noteFile(file: string, node: FileNode): void;
}

let memory: LookupMemory | undefined;
let onMiss: ((miss: Miss) => void) | undefined;
let onRead: ((node: FileNode) => void) | undefined;

export function rememberLookupsIn(newMemory: LookupMemory): void {
  memory = newMemory;
}

/** Whether the archive is known to answer for a path, whatever a home holds. */
export const isRemembered = (file: unknown): boolean => typeof file === 'string' && Boolean(memory?.knows(file));

export function watchMisses(listener: (miss: Miss) => void): void {
  onMiss = listener;
}

export function watchReads(listener: (node: FileNode) => void): void {
  onRead = listener;
}

/** All that a module loader wants to know of a path. Undefined outside the trees. */
export function packedKind(file: string): Kind | undefined {
  const recalled = memory?.recallKind(file);
  if (recalled !== undefined) return recalled;
  const found = locate(file);
  if (!found) return undefined;
  if (found.kind === 'miss') onMiss?.(found);
  memory?.noteKind(file, found.kind);
  return found.kind;
}

/** Like `locate`, for a path whose bytes are about to be read. */
export function locateToRead(file: unknown): Found | undefined {
  const mayRecall = typeof file === 'string' && !isOnDisk();
  const recalled = mayRecall ? memory?.recallFile(file) : undefined;
  const found = recalled ?? locate(file);
  if (found?.kind !== 'file') return found;
  if (mayRecall && !recalled) memory?.noteFile(file, found);
  onRead?.(found);
  return found;
}
