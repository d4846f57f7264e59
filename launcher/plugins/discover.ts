import path from 'node:path';
import { fs, isFolder } from '../base/fs.ts';
import { warn } from '../base/report.ts';
import { isArchiveFile } from '../format/sniff.ts';
import type { PathEntry } from '../settings/settings.ts';
import { manifestIn } from './packages.ts';

export interface Discovery {
  /** Real paths, in the order of the loader path, and by name within a folder. */
  archives: Set<string>;
  shared: Record<string, string>;
}

const looksLikeArchive = (file: string): boolean => file.endsWith('.zip') || isArchiveFile(file);

/** A folder where someone ran `npm init` and `npm install` has a package.json too, but nothing to load. */
function isPackage(folder: string): boolean {
  const { name, main, exports } = manifestIn(folder) ?? {};
  const entries = [main, main && `${main}.js`, 'index.js'];
  return (
    Boolean(name) && (exports !== undefined || entries.some((file) => file && fs.existsSync(path.join(folder, file))))
  );
}

function scan(folder: string, found: Discovery, scope = ''): void {
  const isNodeModules = scope !== '' || path.basename(folder) === 'node_modules';
  for (const name of fs.readdirSync(folder).sort()) {
    const file = path.join(folder, name);
    if (name.startsWith('.')) continue;
    if (!isFolder(file)) {
      if (fs.existsSync(file) && looksLikeArchive(file)) found.archives.add(fs.realpathSync(file));
    } else if (name === 'node_modules' || name.startsWith('@')) {
      scan(file, found, name.startsWith('@') ? `${name}/` : '');
    } else if (manifestIn(file) || fs.existsSync(path.join(file, 'index.js'))) {
      // In node_modules the folder's name counts, as it may be an alias.
      found.shared[(!isNodeModules && manifestIn(file)?.name) || scope + name] ??= fs.realpathSync(file);
    }
  }
}

export function discover(entries: PathEntry[]): Discovery {
  const found: Discovery = { archives: new Set(), shared: Object.create(null) };
  for (const entry of entries) {
    try {
      const real = fs.realpathSync(entry.path);
      if (!isFolder(real)) found.archives.add(real);
      else if (isPackage(real)) found.shared[manifestIn(real)!.name!] ??= real;
      else scan(real, found);
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      if (code === 'ERR_ACCESS_DENIED') throw error;
      if (code === 'ENOENT' && entry.isOptional) continue;
      const problem = code === 'ENOENT' ? 'does not exist' : `cannot be read (${code})`;
      warn('BOOTPACK_BAD_PATH', `${entry.path} is on the loader path but ${problem}`);
    }
  }
  return found;
}
