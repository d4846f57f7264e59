import path from 'node:path';
import { attempt, BootPackError } from '../base/errors.ts';
import { isWithin } from '../base/paths.ts';
import { packageJsonIn } from '../base/read-json.ts';
import type { App } from '../values/app.ts';

export function binsOf(folder: string): Record<string, string> {
  const { name, bin = {} } = packageJsonIn(folder) ?? {};
  const bins = typeof bin === 'string' ? { [path.basename(String(name))]: bin } : (bin as Record<string, string>);
  return Object.fromEntries(Object.entries(bins).map(([command, file]) => [command, path.join(folder, file)]));
}

function resolveFrom(folder: string, request: string): string | undefined {
  const { createRequire } = process.getBuiltinModule('node:module');
  // Node has a dozen codes for a request that leads to no module, and the next reading of the name is tried for each.
  return attempt(() => createRequire(path.join(folder, 'package.json')).resolve(request));
}

/** The module that BOOTPACK_MAIN names: a `bin` of the project, a file, a `bin` of a dependency, or a package. */
export function findMain({ project, root, origin }: App, name: string): string {
  const ownBins = binsOf(project);
  const asFile = path.resolve(project, name);
  const dependencyBin = (): string | undefined => {
    // Not through node_modules/.bin, where some package managers put shell scripts.
    const { dependencies = {} } = packageJsonIn(project) ?? {};
    for (let folder = project; isWithin(folder, root); folder = path.dirname(folder)) {
      const bins = Object.keys(dependencies as object).map((dependency) =>
        binsOf(path.join(folder, 'node_modules', dependency)),
      );
      const found = bins.find((commands) => Object.hasOwn(commands, name));
      if (found || folder === root) return found?.[name];
    }
    return undefined;
  };
  const ownBin = Object.hasOwn(ownBins, name) ? resolveFrom(project, ownBins[name]) : undefined;
  const found =
    ownBin ??
    (isWithin(asFile, root)
      ? (resolveFrom(project, asFile) ?? dependencyBin() ?? resolveFrom(project, name))
      : undefined);
  if (found && path.isAbsolute(found)) return found;
  const commands = Object.keys(ownBins).join(', ');
  const message = `"${name}" (from BOOTPACK_MAIN or loader.main) is not a module or a bin in ${origin.file}`;
  const remedy = `Give a path from the project's root, or the name of a bin${commands ? ` (${commands})` : ''}.`;
  throw new BootPackError('BOOTPACK_MAIN_NOT_FOUND', message, remedy);
}
