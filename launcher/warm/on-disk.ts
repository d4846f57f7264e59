// An extracted project, or an image, can be edited. So each trained resolution is used only once the folders that it
// depends on have been seen to be as they were packed.
import { unless, UNREACHABLE } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { isWindows } from '../base/paths.ts';
import { type FolderView, printOfFolder } from '../format/folder-print.ts';
import type { TrainedIndex } from '../format/warm-store.ts';
import type { ResolutionMemory } from '../loaders/short-cuts.ts';
import { toUrl } from '../node/urls.ts';
import { crc32 } from '../zip/zlib.ts';

const parentOf = (name: string): string => name.slice(0, name.lastIndexOf('/'));
const withSlashes = (key: string): string => (isWindows ? key.replaceAll('\\', '/') : key);

export function checkedResolutions(root: string, index: TrainedIndex): ResolutionMemory {
  const rootUrl = toUrl(root);
  const view: FolderView = {
    list: (folder) =>
      fs.readdirSync(root + folder, { withFileTypes: true }).map((entry) => {
        const link = entry.isSymbolicLink() && fs.readlinkSync(`${root}${folder}/${entry.name}`);
        return [entry.name, link ? ` ${withSlashes(link)}` : entry.isDirectory() ? '/' : ''];
      }),
    read: (file) => fs.readFileSync(root + file),
  };
  const verdicts = new Map<string, boolean>();
  const isAsPacked = (folder: string): boolean => {
    let verdict = verdicts.get(folder);
    if (verdict === undefined) {
      const print = index.prints[folder];
      verdict = folder === '' || isAsPacked(parentOf(folder));
      // A node_modules and its scopes are part of the print above them.
      if (verdict && !/\/node_modules(\/@[^/]*)?$/.test(folder)) {
        verdict = print !== undefined && print === unless(UNREACHABLE, () => printOfFolder(view, folder));
      }
      verdicts.set(folder, verdict);
    }
    return verdict;
  };
  const unprovable = new Set(index.unprovable);
  const holds = (key: string, from: string, file: string): boolean =>
    !unprovable.has(key) && isAsPacked(from) && isAsPacked(parentOf(file));
  /** Node parses a file with no declared format just to tell which it has. One that compiled as CommonJS is that. */
  const detectedFormat = (key: string): string | null => {
    const code = key.endsWith('.js') && index.code[key];
    return code && code[3] === crc32(view.read(key)) ? 'commonjs' : null;
  };
  return {
    require(folder, request, extensions, resolve) {
      const from = folder.slice(root.length);
      const key = `${from}|${extensions}|${request}`;
      const known = index.requires[key];
      return known !== undefined && holds(key, withSlashes(from), withSlashes(known)) ? root + known : resolve();
    },
    import(folderURL, specifier, resolve) {
      const from = folderURL.slice(rootUrl.length);
      const key = `${from}|${specifier}`;
      const [url, format] = index.imports[key] ?? [];
      return url && holds(key, from, url) ? { url: rootUrl + url, format: format ?? detectedFormat(url) } : resolve();
    },
  };
}
