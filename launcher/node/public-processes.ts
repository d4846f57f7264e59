// With the door shut, children and workers are reached through the functions that apps call.
import { promisify } from 'node:util';
import { commonJsLoader } from './commonjs.ts';
import type { WorkerArguments } from './processes.ts';
import { type Internal, wrapConstructor, wrapPublic } from './wrap.ts';

/** The words of a command, its working directory, and its environment. Returns another environment to give it. */
export type EnvironmentAdjuster = (
  words: string[],
  cwd: unknown,
  env: NodeJS.ProcessEnv,
) => NodeJS.ProcessEnv | undefined;

/** `exec` calls `execFile` through the module, and so needs no wrapping. */
const STARTERS = ['spawn', 'spawnSync', 'fork', 'execFile', 'execFileSync', 'execSync'];

function withEnvironment(name: string, args: Internal[], adjust: EnvironmentAdjuster): unknown[] {
  const hasList = name !== 'execSync' && (Array.isArray(args[1]) || (args[1] == null && args.length > 2));
  const at = hasList ? 2 : 1;
  const isCallback = typeof args[at] === 'function';
  const options = (!isCallback && args[at]) || {};
  if (typeof options !== 'object') return args;
  const words = [...(name === 'fork' ? [process.execPath] : []), args[0], ...((hasList && args[1]) || [])].map(String);
  const env = adjust(words, options.cwd, options.env || process.env);
  return env ? args.toSpliced(at, isCallback ? 0 : 1, { ...options, env }) : args;
}

export function adjustChildrenPublicly(adjust: EnvironmentAdjuster): void {
  const children: Internal = process.getBuiltinModule('node:child_process');
  for (const name of STARTERS) {
    const promised = children[name][promisify.custom];
    const adjusting =
      (original: Internal) =>
      (...args: unknown[]) =>
        original(...withEnvironment(name, args, adjust));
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
  wrapPublic(
    process.getBuiltinModule('node:util'),
    'parseArgs',
    (parse) => (config) => parse({ ...config, args: config?.args ?? process.argv.slice(2) }),
  );
  commonJsLoader().syncBuiltinESMExports();
}
