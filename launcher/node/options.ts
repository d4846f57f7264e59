// What Node was told at its start, by flags, variables or files.
import { binding, internal, nodeOption } from './internals.ts';
import { wrap } from './wrap.ts';

export const preservesLinks = (): boolean => nodeOption('--preserve-symlinks');

/** The options that steer resolution, the format that it finds, and what it warns of. */
export const resolutionOptions = (): unknown[] =>
  'conditions no-addons experimental-require-module require-module experimental-detect-module experimental-default-type experimental-strip-types strip-types pending-deprecation'
    .split(' ')
    .map((name) => nodeOption(`--${name}`));

const count = (flag: string): number => nodeOption(flag)?.length ?? 0;

export const preloadCount = (): number => count('--require') + count('--import');
export const loaderCount = (): number => count('--experimental-loader');

/** Cheaper than asking node:worker_threads, which has to be loaded. */
export const isWorkerThread = (): boolean => !binding('worker').isMainThread;

/** From Node 22, util.parseArgs asks Node itself whether `-e` was given, and so does every worker's copy of it. */
export function hideEvalOption(isOurs: (script: string) => boolean): void {
  if (!isOurs(nodeOption('--eval'))) return;
  const options = internal('internal/options');
  // Node's test runner starts its children with these.
  const isKept = (flag: string): boolean => !flag.startsWith('--eval=');
  wrap(options, 'getOptionsAsFlagsFromBinding', (get) => () => get().filter(isKept));
  wrap(options, 'getOptionValue', (get) => (flag) => (flag === '--eval' ? '' : get(flag)));
}
