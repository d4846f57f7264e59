// Decides how an app starts by its start script and its `env` setting.
import path from 'node:path';
import type { Manifest } from '../format/manifest.ts';
import type { ScriptCommand, StartScript } from '../format/script.ts';
import type { LaunchSettings } from '../settings/settings.ts';
import { binFoldersOf } from './invocation.ts';

/** Tells a Node that was started a second time which variables were set for its sake, and what they were before. */
export const RESTARTED = 'BOOTPACK_RESTARTED';

export interface Defaults {
  /** The variables that have their values from the `env` setting. */
  readonly defaulted: string[];
  readonly wasRestarted: boolean;
}

/** Completes the environment. That comes before the launch settings are read, whose placeholders can use it. */
export function applyDefaults({ env = {} }: Manifest): Defaults {
  const restarted = process.env[RESTARTED];
  delete process.env[RESTARTED];
  for (const [name, value] of Object.entries<string | null>(JSON.parse(restarted ?? '{}'))) {
    if (value === null) delete process.env[name];
    else process.env[name] = value;
  }
  const defaulted = Object.keys(env).filter((name) => process.env[name] === undefined);
  for (const name of defaulted) process.env[name] = env[name];
  return { defaulted, wasRestarted: restarted !== undefined };
}

export interface ScriptPlan extends Defaults {
  /** The main command, and the folder that its relative paths count from. */
  readonly command: ScriptCommand;
  readonly folder: string;
  readonly needsFolder: boolean;
  /** The commands that need processes of their own, in order. */
  readonly children: ScriptCommand[];
  /** Whether the main command is among them: it is a shell's, or has more to follow it. */
  readonly runsAsChild: boolean;
  readonly searchPath: string[];
}

interface Circumstances {
  root: string;
  takesWrites: boolean;
  settings: LaunchSettings;
  ownFlags: string[];
  defaults: Defaults;
}

function asChild(manifest: Manifest, command: ScriptCommand, { settings, ownFlags }: Circumstances): ScriptCommand {
  const { nodeOptions = [], preload = [], startModule } = manifest;
  const own = command.shell ? [] : ownFlags.filter((flag) => !nodeOptions.includes(flag));
  return {
    ...command,
    module: command.module ?? startModule,
    flags: [...(command.flags ?? []), ...nodeOptions, ...own],
    preload: [...(command.preload ?? []), ...preload],
    args: [...(settings.args ?? command.args ?? []), ...process.argv.slice(2)],
  };
}

export function planScript(manifest: Manifest, circumstances: Circumstances): ScriptPlan {
  const { root, takesWrites, settings, defaults } = circumstances;
  const { script, project = '' } = manifest;
  const {
    main: command = { folder: project, package: project },
    steps = [],
    after = [],
  }: Partial<StartScript> = script ?? {};
  // Another Start-Module is run alone.
  const isAlone = Boolean(settings.main);
  const runsAsChild = !isAlone && (command.shell ?? script?.after) !== undefined;
  // Steps that count on the script's folder take the app along only where it can write.
  const needsFolder = command.needsFolder ?? (takesWrites && steps.some((step) => step.needsFolder ?? step.shell));
  return {
    ...defaults,
    command,
    folder: path.resolve(root, command.folder),
    needsFolder: !isAlone && needsFolder,
    children: runsAsChild ? [...steps, asChild(manifest, command, circumstances), ...after] : isAlone ? [] : steps,
    runsAsChild,
    searchPath: [command, ...steps, ...after].flatMap((each) => binFoldersOf(each, root)),
  };
}
