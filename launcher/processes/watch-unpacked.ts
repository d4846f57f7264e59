// Real files need no unpacking, but workers and children still need what the launcher adds to resolution.
import path from 'node:path';
import type { Runtime } from '../app/runtime.ts';
import { attempt } from '../base/errors.ts';
import { adjustChildrenPublicly, interceptWorkersPublicly } from '../node/public-processes.ts';
import { isUrl, toPath } from '../node/urls.ts';
import { attachingVariables } from './child-preload.ts' with { loading: 'on demand' };
import { mentionsTree, requestFor } from './handoff.ts';
import { workerArguments } from './workers.ts' with { loading: 'on demand' };

export function watchProcessesPublicly(runtime: Runtime): void {
  interceptWorkersPublicly((args) => workerArguments(runtime, args));
  adjustChildrenPublicly(([file, ...args], given, env) => {
    const cwd = attempt(() => path.resolve(isUrl(given) ? toPath(given) : String(given ?? ''))) ?? path.sep;
    if (![file, cwd, ...args].some((text) => mentionsTree(runtime, text))) return undefined;
    return {
      ...env,
      ...attachingVariables(runtime, requestFor(runtime, 'attach'), { file, args, cwd }, env.NODE_OPTIONS),
    };
  });
}
