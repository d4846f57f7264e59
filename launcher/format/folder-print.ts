// What resolution can learn from one folder, as a CRC. Training takes it from the tree, and a project on disk compares.
import { crc32 } from '../zip/zlib.ts';
import { SCRATCH } from './layout.ts';

/** Paths count from the root, and start with a slash. The root is "". */
export interface FolderView {
  /** Each name with "/" for a folder, "" for a file, and for a link its target after a space. */
  list(folder: string): [name: string, kind: string][];
  read(file: string): Buffer;
}

/** Among the app's own files, which come and go, only two names count. */
export function printOfFolder(view: FolderView, folder: string): number {
  const isModules = folder.endsWith('/node_modules');
  const isInstalled = isModules || folder.includes('/node_modules/');
  const lines = view.list(folder).flatMap(([name, kind]) => {
    const file = `${folder}/${name}`;
    if (name === 'package.json' && kind !== '/') return `${name}${kind} ${crc32(view.read(file))}`;
    // A package is looked for in these from every folder below.
    if (kind === '/' && (name === 'node_modules' || (isModules && name[0] === '@'))) {
      return `${name} ${printOfFolder(view, file)}`;
    }
    return (isInstalled ? !(isModules && SCRATCH.test(name)) : name === 'node_modules') ? name + kind : [];
  });
  return crc32(lines.sort().join('\n'));
}
