// Real files need no unpacking, but workers and children still need what the launcher adds to resolution.
import path from 'node:path';
import { isSystemError, unless } from '../base/errors.ts';
import { mentionsTree } from '../children/handoff.ts';
import { pathsNamedBy, runsShutIn } from '../children/processes/files.ts';
import { attachingVariables } from '../children/processes/preload.ts';
import { workerArguments } from '../children/workers.ts';
import { adjustChildrenPublicly, interceptWorkersPublicly } from '../node/public/processes.ts';
import { fileAt, isUrl } from '../node/urls.ts';
import { appGround } from '../tree/mounts.ts';
import { handoffOf, type Parent } from '../values/app.ts';

export function watchProcessesPublicly(thread: Parent): void {
  interceptWorkersPublicly((args) => workerArguments(thread, args, true));
  adjustChildrenPublicly(([file, ...args], given, env) => {
    const cwd =
      unless(isSystemError, () => path.resolve(isUrl(given) ? (fileAt(given) ?? path.sep) : String(given ?? ''))) ??
      path.sep;
    if (![file, cwd, ...args].some((text) => mentionsTree(thread.app, text))) return {};
    const command = { file, args, cwd, env: Object.entries(env) as [string, string][] };
    const added = runsShutIn(command) ? {} : attachingVariables(thread.app, handoffOf(thread.app), command);
    const ground = appGround();
    return {
      env: { ...env, ...added },
      afterwards: ground.takesWrites ? ground.watchChild(pathsNamedBy([file, ...args], cwd)) : undefined,
    };
  });
}
