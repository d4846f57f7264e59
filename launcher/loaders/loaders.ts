// Shows the trees to Node's module loaders.
import path from 'node:path';
import { isWithin, pathText } from '../base/paths.ts';
import { readText } from '../fs/contents.ts';
import { usualSearchPaths } from '../node/modules/commonjs.ts';
import { interceptKindLookups, IS_FILE, IS_FOLDER, IS_MISSING } from '../node/modules/loader-view.ts';
import { serveLoaders } from '../node/modules/loaders.ts';
import { locateToRead, packedKind } from '../tree/lookups.ts';
import { appGround, locate, mountAt, mounts } from '../tree/mounts.ts';
import { unpackPath } from '../unpack/unpack.ts';

const NODE_MODULES = `${path.sep}node_modules${path.sep}`;

/**
 * Node looks for an imported package in each node_modules up to the root of the disk, one call after another.
 * Once such a walk has left a tree, this recognises each further step, so that it finds nothing above it.
 */
function walkAboveTrees(): (file: string) => boolean {
  let expected: string | undefined;
  return (file) => {
    const isAbove = file === expected || mounts.some(({ slot }) => file.startsWith(slot + NODE_MODULES));
    expected = undefined;
    // The folder above a home is anyone's, so there the walk is known by its last step inside.
    if (!isAbove && !(appGround().takesWrites && file.startsWith(mounts[0].path + NODE_MODULES))) return false;
    const at = file.lastIndexOf(NODE_MODULES);
    const folder = file.slice(0, at);
    if (folder.includes(path.sep)) expected = folder.slice(0, folder.lastIndexOf(path.sep)) + file.slice(at);
    return isAbove;
  };
}

const searchPaths = new Map<string, string[]>();

/** What `module.paths` is in a folder until the app changes it. */
export function defaultSearchPaths(folder: string): string[] {
  const paths = searchPaths.get(folder) ?? usualSearchPaths(folder);
  searchPaths.set(folder, paths);
  return paths;
}

function searchPathsUpToRoot(from: string, listAll: () => string[]): string[] {
  let paths = searchPaths.get(from);
  if (!paths) {
    const all = listAll();
    const mount = mountAt(all[0]);
    if (!mount || !isWithin(all[0], mount.path)) return all;
    paths = all.filter((folder) => isWithin(folder, mount.path));
    if (path.isAbsolute(from)) searchPaths.set(from, paths);
  }
  return paths.slice();
}

function loaderKind(file: string): number | undefined {
  const kind = packedKind(file);
  return kind && (kind === 'miss' ? IS_MISSING : kind === 'file' ? IS_FILE : IS_FOLDER);
}

function manifestText(file: string): string | null | undefined {
  const kind = packedKind(file);
  // In a home, the search for a package's scope passes packed and real folders alike.
  if (kind === undefined) return mountAt(file)?.ground.readManifest(file);
  if (kind !== 'file') return null;
  const node = locateToRead(file);
  return node?.kind === 'file' ? readText(node).replace(/^\uFEFF/, '') : null;
}

export function showTreesToLoaders(): void {
  const isAboveTrees = walkAboveTrees();
  interceptKindLookups((given, next) => {
    const file = pathText(given)!;
    const kind = loaderKind(file);
    if (kind !== undefined && kind !== IS_MISSING) return kind;
    return isAboveTrees(file) || kind !== undefined ? IS_MISSING : next(given);
  });
  serveLoaders({
    kindOf: loaderKind,
    rootOf(file) {
      const mount = mountAt(file);
      return mount && (isWithin(file, mount.store) ? mount.store : mount.path);
    },
    manifestText,
    headOf(file) {
      const node = locate(file);
      return node?.kind === 'file' ? node.tree.content(node).segment(0) : undefined;
    },
    makeReal: (file) => unpackPath(file, 'contents'),
    searchPathsOf: searchPathsUpToRoot,
  });
}
