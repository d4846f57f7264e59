// Real files need no unpacking, but workers and children still need what the launcher adds to resolution.
import path from 'node:path';
import { attempt } from '../base/errors.ts';
import { mentionsTree, requestFor } from '../children/handoff.ts';
import { pathsNamedBy, runsShutIn } from '../children/processes/files.ts';
import { attachingVariables } from '../children/processes/preload.ts';
import { workerArguments } from '../children/workers.ts';
import { adjustChildrenPublicly, interceptWorkersPublicly } from '../node/public/processes.ts';
import { isUrl, toPath } from '../node/urls.ts';
import { appGround } from '../tree/mounts.ts';
import type { Runtime } from '../values/runtime.ts';

export function watchProcessesPublicly(runtime: Runtime): void {
  interceptWorkersPublicly((args) => workerArguments(runtime, args));
  adjustChildrenPublicly(([file, ...args], given, env) => {
    const cwd = attempt(() => path.resolve(isUrl(given) ? toPath(given) : String(given ?? ''))) ?? path.sep;
    if (![file, cwd, ...args].some((text) => mentionsTree(runtime, text))) return {};
    const command = { file, args, cwd, env: Object.entries(env) as [string, string][] };
    const added = runsShutIn(command) ? {} : attachingVariables(runtime, requestFor(runtime, 'attach'), command);
    const ground = appGround();
    return {
      env: { ...env, ...added },
      afterwards: ground.takesWrites ? ground.watchChild(pathsNamedBy([file, ...args], cwd)) : undefined,
    };
  });
}
