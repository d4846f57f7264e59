// Lets an app that drops its privileges, and a child of another user, go on reading from the cache.
import { unless } from '../base/errors.ts';
import { fs } from '../base/fs.ts';
import { mounts } from '../tree/mounts.ts';
import { type DirectoryNode, isInstalled, type TreeNode, unitOf } from '../tree/tree.ts';
import { inCache } from './claim.ts';
import { unpackAhead } from './unpack.ts';

const isForTheSystem = (node: TreeNode): boolean =>
  node.kind === 'link' || (node.kind === 'file' && (node.member.executable || node.path.endsWith('.node')));

/** Lets other users reach the unpacked files, though not list the cache. */
export function openToOthers(): void {
  for (const mount of mounts) {
    inCache(mount, 'the files for another user', () =>
      [mount.cache.folder, mount.slot].forEach((folder) => fs.chmodSync(folder, 0o711)),
    );
  }
}

let hasPrepared = false;

/** The new user will not be able to write to the cache, so all that may have to be real is unpacked beforehand. */
export function prepareToDropPrivileges(prepareChildren: () => void): void {
  if (hasPrepared) return;
  hasPrepared = true;
  // An app that needs no real files runs with nothing writable, and one that does is told when it needs them.
  unless(['BootPackError'], () => {
    openToOthers();
    prepareChildren();
    for (const mount of mounts) {
      const nodes = [...mount.walk(mount.root)].filter(isForTheSystem);
      const units = new Set<DirectoryNode>([mount.root, ...nodes.filter((node) => node.kind === 'file').map(unitOf)]);
      const links = nodes.filter((node) => node.kind === 'link' && isInstalled(node));
      unpackAhead(mount, [...units], links);
    }
  });
}
