// What comes with a download or a service's set-up. It does not cost the app its home, and the app does not see it.
import { below } from '../base/paths.ts';
import { existsOnDisk } from '../tree/disk.ts';
import { NEIGHBOURS } from './names.ts';
import type { Site } from './site.ts';

const LITTER = /^(lost\+found|\.DS_Store|desktop\.ini|Thumbs\.db)$/;
const SEAL = /\.((sha\d*|md5|b[23])(sums?)?(\.txt)?|sig|asc|minisig|sigstore(\.json)?|intoto\.jsonl)$/i;
const PAPERS =
  /^(\._.*|nohup\.out|((sha\d*|md5|b[23]|check)sums?|readme|licen[cs]e|copying|notice|changelog)([.-](?![cm]?[jt]s$|json$)[\w.-]+)?)$|\.(service|socket|timer|plist|log(\.\d+)?(\.gz)?)$/i;

export const isHarmless = (name: string): boolean => LITTER.test(name) || SEAL.test(name) || PAPERS.test(name);

/** For a name at the top of a home. The app may write a log or a README too, so those count only if they were there first. */
export function isNeighbour({ records, archiveName }: Site, name: string): boolean {
  if (!isHarmless(name)) return false;
  if (LITTER.test(name) || name.replace(SEAL, '').replace(/^\._/, '') === archiveName) return true;
  return existsOnDisk(below(records, NEIGHBOURS, name));
}
