import { entryText } from '../base/parts.ts';
import { comparable } from '../base/paths.ts';
import { mounts } from '../tree/mounts.ts';
import type { Handoff, Request, Runtime } from '../values/runtime.ts';

function handoffOf(runtime: Runtime): Handoff {
  const { origin, deployment, home, searchPath, isLibrary, isUnpacked, isFirstRun } = runtime;
  const cache = { ...runtime.cache, complaint: undefined };
  const parent = { pid: process.pid, node: process.version };
  return { origin, cache, deployment, home, searchPath, isLibrary, isUnpacked, isFirstRun, ...parent };
}

export const requestFor = (runtime: Runtime, role: Request['role'], task?: Request['task']): Request => {
  const { origin } = runtime;
  const source = origin.kind === 'archive' ? { file: origin.file, fd: origin.fd } : { file: origin.launcher };
  return { role, ...source, handoff: handoffOf(runtime), task };
};

/** JSON.stringify, but deaf to a `toJSON` that the app has given to all objects or arrays. */
export const toJson = (value: object): string =>
  JSON.stringify(value, function (this: Record<string, unknown>, key) {
    return this[key];
  });

let attachSource: string | undefined;

/** An expression that starts this launcher in another thread or process. */
export const launchSource = (request: Request): string =>
  `${(attachSource ??= entryText('attach'))}(${toJson(request)})`;

export const hooksThreadModule = (runtime: Runtime): string =>
  `export const resolve = ${launchSource(requestFor(runtime, 'hooks'))};`;

/** Whether text holds a path or a URL that leads into the app or one of its plugins. */
export function mentionsTree({ mount, root, deployment, manifest }: Runtime, text: string): boolean {
  // Real files need the launcher only for what it adds to resolution.
  const isRootServed = mount ? mount.ground.takesWrites : (deployment ?? manifest.typescript) !== undefined;
  return (
    mounts.some(({ id }) => text.includes(id)) ||
    (isRootServed && (comparable(text).includes(comparable(root)) || text.includes(mount?.url ?? root)))
  );
}
