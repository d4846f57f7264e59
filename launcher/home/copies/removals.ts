// A missing file means "removed" only if the app was seen to remove it. These see it where no call passes through the tree.
import { READ_ONLY, unless } from '../../base/errors.ts';
import { absolutePath, statOnDisk } from '../../tree/mounts.ts';
import { isNode, type TreeNode } from '../../tree/tree.ts';
import { type Home, versionOf } from '../home.ts';
import { claim } from './ledgers.ts';
import { noteRemoved } from './records.ts';

/** The app's own call has to go ahead all the same, and say for itself what is wrong. */
const UNRECORDABLE = [...READ_ONLY, 'ENOSPC', 'EDQUOT', 'ERR_ACCESS_DENIED'];

const isOnDisk = (node: TreeNode): boolean => statOnDisk(absolutePath(node)) !== undefined;

/** The packed data at a path, and with `isWhole` below it too. */
function dataAt(home: Home, file: string, followLast: boolean, isWhole: boolean): TreeNode[] {
  const isData = (node: TreeNode): boolean => !home.isFixed(node);
  const text = home.spell(file);
  const node = text && home.trace(text, followLast);
  if (typeof node !== 'object' || !isNode(node) || !isData(node)) return [];
  return [node, ...(isWhole && node.kind === 'directory' ? home.mount.walk(node, isData) : [])].filter(isData);
}

function noteAllRemoved(home: Home, nodes: TreeNode[]): void {
  unless(UNRECORDABLE, () => nodes.forEach((node) => noteRemoved(home, node.path, versionOf(node))));
}

/** A child removes or renames only the copy on disk. Returns the function that makes that hold for the archive's too. */
export function watchForRemovals(home: Home, files: string[]): () => void {
  const nodes = files.flatMap((file) => dataAt(home, file, true, true)).filter(isOnDisk);
  return () => {
    const gone = nodes.filter((node) => !isOnDisk(node));
    // A release that has arrived meanwhile removes copies too.
    if (gone.length > 0 && !home.isSuperseded()) noteAllRemoved(home, gone);
  };
}

/** For an app that runs unpacked. Should the call fail, the file on disk goes on answering. */
export function beforeRemoving(home: Home, file: string, isWhole: boolean): void {
  const nodes = dataAt(home, file, false, isWhole).filter(isOnDisk);
  unless(UNRECORDABLE, () => nodes.forEach((node) => claim(home, node.path)));
  noteAllRemoved(home, nodes);
}

export function beforeWriting(home: Home, file: string): void {
  for (const node of dataAt(home, file, true, false)) unless(UNRECORDABLE, () => claim(home, node.path));
}
