// Finds the packed files that git ignores and that no build has made: what a running project has gathered.
import path from 'node:path';
import { relativeName } from '../common/paths.ts';
import { GitIgnore } from '../files/git-ignore.ts';
import type { PlannedFile } from '../files/planned-file.ts';

const CODE = /\.([cm]?[jt]sx?|css|map|node|wasm|tsbuildinfo)$/;
const OUTPUT_FOLDER = /^[._]?(dist|build|out|output|site|generated|next|nuxt|svelte-kit)$/i;
const DATA_FOLDER =
  /^\.?(uploads?|logs?|data|db|databases?|storage|store|state|var|files|media|attachments|backups?|dumps?|te?mp|sessions)$/i;
const DATA_FILE = /\.(db3?|sqlite3?|duckdb|log|dump|bak)$/i;
const JSON_STORE = /(^|\/)(db|data|database|store|state)\.json$/i;

export interface IgnoredData {
  /** The real folder of the project, or of a workspace. */
  folder: string;
  /** From there. That of a folder ends in a slash. */
  name: string;
}

/** Whether a name says that it holds data. Any other ignored file may as well be made anew for each release. */
export const isNamedAsData = (name: string): boolean =>
  DATA_FILE.test(name) || JSON_STORE.test(name) || name.split('/').some((part) => DATA_FOLDER.test(part));

/** Git ignores built code too, which is what an archive is for. */
export function ignoredDataIn(folder: string, files: PlannedFile[]): IgnoredData[] {
  const git = new GitIgnore(folder);
  const groups = new Map<string, string[]>();
  for (const { name, isDirectory } of files) {
    const top = !isDirectory && !name.includes('node_modules/') && git.topmostIgnored(path.join(folder, name));
    if (top) (groups.get(top) ?? groups.set(top, []).get(top)!).push(name);
  }
  const found = [...groups].flatMap(([top, names]) => {
    const [own, base] = [relativeName(folder, top), path.basename(top)];
    const isBuilt = OUTPUT_FOLDER.test(base) || (!DATA_FOLDER.test(base) && names.some((name) => CODE.test(name)));
    if (!isBuilt) return own === names[0] ? own : `${own}/`;
    return names.flatMap((name) => /^.*?\/uploads\//.exec(name) ?? (DATA_FILE.test(name) ? name : []));
  });
  return [...new Set(found)].map((name) => ({ folder, name }));
}
