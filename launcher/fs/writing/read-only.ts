import type { Call } from '../../node/files/shapes.ts';
import { appGround, locate, mountOf, mounts } from '../../tree/mounts.ts';
import { isInstalled, nodeOf } from '../../tree/tree.ts';

/** Says why a packed path cannot be written to, and what to do. */
export function explainReadOnly(call: Call): string {
  // In a home, the folder that holds code may be on disk, and a rename may be refused for either of its paths.
  const ground = appGround();
  const packed = [call.dest, call.path].flatMap((file) => ground.packedAt(file) ?? []);
  const found =
    packed.find((each) => ground.isSealed(each)) ??
    packed.at(-1) ??
    locate(call.dest, false) ??
    locate(call.path, false);
  // The error of a descriptor names no path.
  const node = found ? nodeOf(found) : mounts[0].root;
  const cause = found || !ground.takesWrites ? mountOf(node).ground.whyReadOnly(found ?? node) : undefined;
  if (cause) return cause;
  return isInstalled(node) || node.tree !== mounts[0]
    ? "packed packages are read-only: write in the app's home, which BOOTPACK_HOME names, or under os.tmpdir()"
    : 'packed files are read-only, as the app has no home: set BOOTPACK_HOME to a folder for its data';
}
