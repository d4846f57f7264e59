/** A worker can end only itself. It does so with this status, whose low byte is 1, and its parent then ends too. */
export const FAILED_THREAD = 0xb001;

export const isMainThread = (): boolean => process.getBuiltinModule('node:worker_threads').isMainThread;

export function exitFailed(): never {
  process.exit(isMainThread() ? 1 : FAILED_THREAD);
}
