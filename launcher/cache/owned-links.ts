import { fs } from '../base/fs.ts';
import { makeLink } from '../base/links.ts';
import { nameDraft, OWN_TIME, withDraft } from './owned-files.ts';

/** False where the system makes no links. */
export function placeLink(slot: string, destination: string, target: string, isToFolder = false): boolean {
  return withDraft(slot, (draft) => {
    if (!makeLink(target, destination, isToFolder, draft)) return false;
    fs.lutimesSync(draft, OWN_TIME, OWN_TIME);
    nameDraft(draft, destination);
    return true;
  });
}
