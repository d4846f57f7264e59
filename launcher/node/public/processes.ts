// With the door shut, children and workers are reached through the functions that apps call.
import { promisify } from 'node:util';
import { commonJsLoader } from '../modules/commonjs.ts';
import type { WorkerArguments } from '../processes/starts.ts';
import { type Internal, wrapConstructor, wrapPublic } from '../wrap.ts';

/** Is given the words of a command, its working directory, and its environment. */
export type ChildAdjuster = (
  words: string[],
  cwd: unknown,
  env: NodeJS.ProcessEnv,
) => { env?: NodeJS.ProcessEnv; afterwards?: () => void };

/** `exec` calls `execFile` through the module, and so needs no wrapping. */
const STARTERS = ['spawn', 'spawnSync', 'fork', 'execFile', 'execFileSync', 'execSync'];

function startAdjusted(name: string, start: Internal, args: Internal[], adjust: ChildAdjuster): unknown {
  const hasList = name !== 'execSync' && (Array.isArray(args[1]) || (args[1] == null && args.length > 2));
  const at = hasList ? 2 : 1;
  const isCallback = typeof args[at] === 'function';
  const options = (!isCallback && args[at]) || {};
  if (typeof options !== 'object') return start(...args);
  const words = [...(name === 'fork' ? [process.execPath] : []), args[0], ...((hasList && args[1]) || [])].map(String);
  const { env, afterwards } = adjust(words, options.cwd, options.env || process.env);
  try {
    const started = start(...(env ? args.toSpliced(at, isCallback ? 0 : 1, { ...options, env }) : args));
    if (afterwards && !name.endsWith('Sync')) (started.child ?? started).prependOnceListener('exit', afterwards);
    return started;
  } finally {
    if (name.endsWith('Sync')) afterwards?.();
  }
}

export function adjustChildrenPublicly(adjust: ChildAdjuster): void {
  const children: Internal = process.getBuiltinModule('node:child_process');
  for (const name of STARTERS) {
    const promised = children[name][promisify.custom];
    const adjusting =
      (original: Internal) =>
      (...args: unknown[]) =>
        startAdjusted(name, original, args, adjust);
    wrapPublic(children, name, adjusting);
    if (promised) Object.defineProperty(children[name], promisify.custom, { value: adjusting(promised) });
  }
  commonJsLoader().syncBuiltinESMExports();
}

export function interceptWorkersPublicly(adjust: (args: WorkerArguments) => WorkerArguments): void {
  wrapConstructor(process.getBuiltinModule('node:worker_threads'), 'Worker', adjust as Internal);
  commonJsLoader().syncBuiltinESMExports();
}

/** util.parseArgs takes the Start-Module for an argument in a Node that was started with `-e`. */
export function hideEvalOptionPublicly(): void {
  wrapPublic(process.getBuiltinModule('node:util'), 'parseArgs', (parse) => (config) => {
    return parse({ ...config, args: config?.args ?? process.argv.slice(2) });
  });
  commonJsLoader().syncBuiltinESMExports();
}
