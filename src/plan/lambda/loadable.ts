// Tells which handlers Lambda's runtime client would load, and warns of the others.
import path from 'node:path';
import { packageNameOf } from '../../../launcher/base/package-name.ts';
import { Globs } from '../../common/globs.ts';
import { withFoldersAbove } from '../../common/paths.ts';
import type { Contents } from '../../contents/contents.ts';
import { workspaceFilesOf } from '../../contents/planned-package.ts';
import type { Project } from '../../project/project.ts';
import type { Plan } from '../plan-types.ts';
import { type Handler, nameOfHandler, withoutExtension } from './handlers.ts';
import type { Obstacle, Zip } from './module-graph.ts';

/** The client imports the first of these that exists, be it a folder. */
const ENDINGS = ['', '.js', '.mjs', '.cjs'];

function obstacleInName(name: string, paths: Set<string>): Obstacle | undefined {
  const stem = withoutExtension(name);
  const remedy = 'Rename the file, or export its handler from another.';
  if (path.posix.basename(stem).includes('.')) {
    return { problem: 'it takes the first dot of a name for the start of the export', remedy };
  }
  if (/[#?%]|\.\./.test(stem)) return { problem: 'its path holds "#", "?", "%" or ".."', remedy };
  const first = ENDINGS.map((ending) => stem + ending).find((each) => paths.has(each));
  return first === name ? undefined : { problem: `it finds ${first} before ${name}`, remedy: 'Rename one of the two.' };
}

/** Its runtime has the SDK, and layers lie in /opt. */
const FROM_LAMBDA = /^(@aws-sdk|@smithy|\/opt)\//;

/** Comes before the compiler, whose output has no sources. */
export function zipOf(
  { folder, settings, launch }: Project,
  { appFiles, packages }: Contents,
  isCompiled: boolean,
): Zip {
  const files = [appFiles, ...packages.map((each) => each.files)].flat();
  const withheld = new Globs([...(settings.provided ?? []), ...(settings.excludeDependencies ?? [])]);
  return {
    folder,
    tsconfig: launch.typescript?.tsconfig,
    sources: new Set(files.flatMap(({ source }) => source ?? [])),
    isCompiled,
    isSupplied: (specifier) => FROM_LAMBDA.test(specifier) || withheld.matches(packageNameOf(specifier) ?? specifier),
  };
}

/** `nameInZip` gives the name that a file has once it is compiled. */
export async function loadableHandlers(
  { appFiles, packages, links, notices }: Plan,
  zip: Zip,
  handlers: Handler[],
  nameInZip: (name: string) => string,
): Promise<string[]> {
  if (handlers.length === 0) return [];
  const own = [...appFiles, ...workspaceFilesOf(packages)];
  const paths = withFoldersAbove([...own.map(({ name }) => name), ...links.keys()]);
  const graph = new (await import('./module-graph.ts')).ModuleGraph(zip);
  await graph.follow([...new Set(handlers.flatMap(({ file }) => file.source ?? []))]);
  const names = new Set<string>();
  for (const handler of handlers) {
    const [{ file, takesCallback }, name] = [handler, nameOfHandler(handler)];
    const obstacle = obstacleInName(nameInZip(file.name), paths) ?? graph.obstacleTo(file.source ?? '');
    if (obstacle) {
      notices.warn(
        'BOOTPACK_LAMBDA_HANDLER',
        `Lambda cannot load ${name} from ${file.name}: ${obstacle.problem}`,
        obstacle.remedy,
      );
      continue;
    }
    if (takesCallback) {
      const message = `${name} takes a callback, which Lambda refuses from Node 24 on`;
      notices.warn('BOOTPACK_LAMBDA_HANDLER', message, 'Make it an async function of the event and the context.');
    }
    names.add(name);
  }
  return [...names];
}
