import { explainAbsence, explainDropped } from '../absences/files.ts';
import { isWindows } from '../base/paths.ts';
import type { Manifest } from '../format/manifest.ts';
import { type Call, systemError } from '../node/files/shapes.ts';
import { type Found, type Miss, type TreeNode, wantedBy } from '../tree/tree.ts';
import { explainReadOnly } from './writing/read-only.ts';

/** Windows does not say why a path names nothing. */
export const codeOfMiss = ({ code }: Miss): string => (isWindows && code !== 'ELOOP' ? 'ENOENT' : code);

export function missingError(miss: Miss, call: Call): NodeJS.ErrnoException {
  const { tree } = miss.at;
  const { slim, hasAbsences } = miss.code === 'ENOENT' ? tree.archive.manifest : ({} as Manifest);
  const hint = (slim && explainDropped(miss)) || (hasAbsences && explainAbsence(tree, wantedBy(miss)));
  return systemError(codeOfMiss(miss), call, hint || undefined);
}

export const readOnlyError = (call: Call): NodeJS.ErrnoException => systemError('EROFS', call, explainReadOnly(call));

export function existing(found: Found, call: Call): TreeNode {
  if (found.kind === 'miss') throw missingError(found, call);
  return found;
}
