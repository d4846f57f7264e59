import { flagsToEmulate } from '../settings/preloads.ts';
import type { Runtime } from '../values/runtime.ts';
import type { ScriptStart } from './start.ts';

/** Sets the app's variables, and works out the flags that the launcher carries out for it. */
export function applyScript(runtime: Runtime, script: ScriptStart | undefined): void {
  const { preload = [], nodeOptions } = runtime.manifest;
  script?.setVariables();
  const preloading = {
    preload: [...(script?.main.preload ?? []), ...preload],
    folder: script?.folder ?? runtime.project,
    env: process.env,
    defaulted: script?.defaulted ?? new Set<string>(),
  };
  if (preloading.preload.length > 0 || nodeOptions) {
    runtime.emulatedFlags = flagsToEmulate(runtime, preloading);
  }
  script?.renewSearchPath();
}
