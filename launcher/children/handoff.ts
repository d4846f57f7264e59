import { entryText } from '../base/parts.ts';
import { comparable } from '../base/paths.ts';
import { namesMount } from '../tree/mounts.ts';
import { type App, handoffOf } from '../values/app.ts';
import type { ParentsCall } from '../values/request.ts';

/** JSON.stringify, but deaf to a `toJSON` that the app has given to all objects or arrays. */
export const toJson = (value: object): string =>
  JSON.stringify(value, function (this: Record<string, unknown>, key) {
    return this[key];
  });

let attachSource: string | undefined;

/** An expression that starts this launcher in another thread or process. */
export const launchSource = (call: ParentsCall): string => `${(attachSource ??= entryText('attach'))}(${toJson(call)})`;

export const hooksThreadModule = (app: App): string =>
  `export const resolve = ${launchSource({ role: 'hooks', handoff: handoffOf(app) })};`;

/** Whether text holds a path or a URL that leads into the app or one of its plugins. */
export function mentionsTree({ mount, root, deployment, manifest }: App, text: string): boolean {
  // Real files need the launcher only for what it adds to resolution.
  const isRootServed = mount ? mount.ground.takesWrites : (deployment ?? manifest.typescript) !== undefined;
  const namesRoot = (): boolean => comparable(text).includes(comparable(root)) || text.includes(mount?.url ?? root);
  return namesMount(text) || (isRootServed && namesRoot());
}
