import fs from 'node:fs';
import path from 'node:path';
import { BootPackError, codeOf } from '../../launcher/base/errors.ts';
import { isWithin } from '../../launcher/base/paths.ts';
import { isSafeName } from '../../launcher/zip/records.ts';
import { followLinks, listFolder } from '../common/files.ts';
import { keepTotalsWithin } from '../common/limits.ts';
import { type Notices, unreadable } from '../common/notices.ts';
import { joinNames } from '../common/paths.ts';
import { type PlannedFile, plannedFile } from './planned-file.ts';

export interface FoundLink {
  name: string;
  source: string;
}

export interface Found {
  files: PlannedFile[];
  links: FoundLink[];
}

/** What belongs to a folder's contents. Names count from the top of the walk. */
export interface WalkRules {
  entersFolder(name: string, source: string): boolean;
  /** `stats` is absent for a link. */
  takes(name: string, source: string, stats?: fs.Stats): boolean;
  /** Links that lead out of this folder are replaced by what they lead to. */
  copiesLinksOutOf?: string;
}

function badName(source: string): BootPackError {
  const message = `the name of ${source} cannot go in a zip: it holds a backslash or a drive letter, is not UTF-8, or is beyond the limit of 4,096 characters`;
  return new BootPackError('BOOTPACK_BAD_FILE_NAME', message, 'Rename it, or list it under bootpack.exclude.');
}

/** The files, empty folders and links below a folder, in a fixed order. */
export function walk(top: string, rules: WalkRules, notices: Notices): Found {
  const found: Found = { files: [], links: [] };

  /** `open` holds the real folders that links have led into, on the way here. */
  function visitLink(name: string, source: string, open: string[]): void {
    const real = followLinks(source);
    const home = rules.copiesLinksOutOf;
    const isCopied = home !== undefined && real !== undefined && !isWithin(real, home);
    const isFolder = isCopied && fs.statSync(real).isDirectory();
    if (!(isFolder ? rules.entersFolder(name, source) : rules.takes(name, source))) return;
    if (!isSafeName(name)) throw badName(source);
    if (!isCopied) return void found.links.push({ name, source });
    if ([home, ...open].some((folder) => isWithin(folder, real))) {
      return notices.warn(
        'BOOTPACK_LINK_LEFT_OUT',
        `the link ${source} is left out: it leads to a folder that holds it, in a cycle`,
      );
    }
    notices.notes.push(`${name} is a link out of its project, so a copy of what it leads to is packed.`);
    if (isFolder) visitFolder(name, real, [...open, real]);
    else visitFile(name, real);
  }

  function visitFile(name: string, source: string): void {
    let stats: fs.Stats;
    try {
      stats = fs.statSync(source);
    } catch (error) {
      if (!rules.takes(name, source)) return;
      throw codeOf(error) === 'ENOENT' && name.includes('\uFFFD') ? badName(source) : unreadable(source, error);
    }
    if (!rules.takes(name, source, stats.isFile() ? stats : undefined)) return;
    if (!stats.isFile()) {
      return notices.warn('BOOTPACK_SPECIAL_FILE', `${source} is left out: it is a socket, a pipe or a device`);
    }
    if (!isSafeName(name)) throw badName(source);
    keepTotalsWithin(found.files.push(plannedFile(name, source, stats)));
  }

  function visitFolder(folderName: string, folder: string, open: string[]): void {
    const entries = listFolder(folder);
    if (entries.length === 0 && folderName && rules.takes(folderName, folder)) {
      if (!isSafeName(folderName)) throw badName(folder);
      found.files.push({ name: folderName, isDirectory: true, executable: false, size: 0 });
    }
    for (const entry of entries) {
      const name = joinNames(folderName, entry.name);
      const source = folder + path.sep + entry.name;
      if (entry.isSymbolicLink()) visitLink(name, source, open);
      else if (!entry.isDirectory()) visitFile(name, source);
      else if (rules.entersFolder(name, source)) visitFolder(name, source, open);
    }
  }

  visitFolder('', top, []);
  return found;
}
