import path from 'node:path';
import { remedyForCode } from '../../home/copies/overruled.ts';
import type { Found, Home } from '../../home/home.ts';
import { appHome, homeOf } from '../../home/of.ts';
import type { Call } from '../../node/files/shapes.ts';
import { locate, mountOf, mounts } from '../../tree/mounts.ts';
import { isInstalled } from '../../tree/tree.ts';

function explainInHome(home: Home, found: Found): string {
  const node = found.kind === 'miss' ? found.at : found;
  const name = path.posix.join(node.path, ...(found.kind === 'miss' ? found.rest : []));
  if (home.isArchive(home.diskPathOf(found))) return 'the archive itself has this name: rename the archive';
  if (home.isShutOut(node)) return 'this build output belongs to another release';
  // npm needs all of node_modules to install one package.
  const isInstalling = /(^|\/)(node_modules(\/|$)|package\.json$)/.test(name);
  const remedy = remedyForCode(home, name.replace(/(?<=node_modules)\/.*/, ''));
  return `packed code and packages are read-only: ${remedy}${isInstalling ? ', or put plugins on BOOTPACK_PATH' : ''}`;
}

/** Says why a packed path cannot be written to, and what to do. */
export function explainReadOnly(call: Call): string {
  // In a home, the folder that holds code may be on disk, and a rename may be refused for either of its paths.
  const paths = [call.dest, call.path];
  const inHome = paths.flatMap((file) => appHome()?.packedAt(file) ?? []);
  const sealed = inHome.find((each) => appHome()!.isSealed(each));
  const found = sealed ?? inHome.at(-1) ?? locate(call.dest, false) ?? locate(call.path, false);
  const node = found?.kind === 'miss' ? found.at : found;
  const mount = node ? mountOf(node) : mounts[0];
  const [home, { homelessness }] = [homeOf(mount), mount];
  if (home && found) return explainInHome(home, found);
  if (node && (isInstalled(node) || node.tree !== mounts[0])) {
    return "packed packages are read-only: write in the app's home, which BOOTPACK_HOME names, or under os.tmpdir()";
  }
  const remedy = 'set BOOTPACK_HOME to a folder for its data';
  return homelessness
    ? `packed files are read-only, as the app has no home: ${homelessness.cause}; give the archive a folder of its own, or ${remedy}`
    : `packed files are read-only, as the app has no home: ${remedy}`;
}
