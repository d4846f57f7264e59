import { homeOf } from '../home/of.ts';
import type { Call } from '../node/file-shapes.ts';
import { locate, mountOf, mounts } from '../tree/mounts.ts';
import { isInstalled } from '../tree/tree.ts';

/** Says why a packed path cannot be written to, and what to do. */
export function explainReadOnly(call: Call): string {
  const found = locate(call.dest, false) ?? locate(call.path, false);
  const node = found?.kind === 'miss' ? found.at : found;
  const mount = node ? mountOf(node) : mounts[0];
  const [home, { homelessness }] = [homeOf(mount), mount];
  if (home) {
    return node && home.isOutdated(node)
      ? 'this build output belongs to another release'
      : 'packed code and packages are read-only: write to another file of the home';
  }
  if (node && (isInstalled(node) || node.tree !== mounts[0])) {
    return "packed packages are read-only: write in the app's home, which BOOTPACK_HOME names, or under os.tmpdir()";
  }
  const remedy = 'set BOOTPACK_HOME to a folder for its data';
  return homelessness
    ? `packed files are read-only, as the app has no home: ${homelessness}; give the archive a folder of its own, or ${remedy}`
    : `packed files are read-only, as the app has no home: ${remedy}`;
}
