// The second step: reads the settings, the home and the start script, and changes nothing.
import path from 'node:path';
import { isRefusal, unless } from '../base/errors.ts';
import { fs, realPathOf, workingFolder } from '../base/fs.ts';
import { isWindows } from '../base/paths.ts';
import { lastUse } from '../cache/cache.ts';
import { LAUNCH_VARIABLES, PROPERTIES_FILE } from '../format/layout.ts';
import type { Manifest } from '../format/manifest.ts';
import { chooseHome, chooseHomeOfBin } from '../home/choose.ts';
import { type Defaults, planScript, type ScriptPlan } from '../script/plan.ts';
import { needsRestart } from '../settings/flags.ts';
import { type LaunchSettings, readLaunchSettings } from '../settings/settings.ts';
import { archiveFolder, type Opened } from '../values/app.ts';
import type { Homeless, HomePlace, Launch } from '../values/launch.ts';
import type { AppRequest } from '../values/request.ts';

/** How an app is to start. Its workers and children need only the `launch`. */
export interface Course {
  readonly launch: Launch;
  readonly homeless: Homeless | undefined;
  readonly settings: LaunchSettings;
  readonly script: ScriptPlan;
  /** The path that it was started by: the archive's own, or a link to it. */
  readonly entry: string;
  /** The flags that Node was given, without the stub of a direct start. */
  readonly ownFlags: string[];
  /** Whether this Node lacks flags of the manifest's, or has read what is about to change. */
  readonly needsNewNode: boolean;
  /** The working directory to move to. */
  readonly folder: string | undefined;
}

/** Most starts have none, and need not load what reads them. */
function settingsOf(opened: Opened): LaunchSettings {
  const [{ args, loaderPath, home }, folder] = [opened.manifest, archiveFolder(opened)];
  const hasAny =
    args ??
    loaderPath ??
    (home === 'false' ? undefined : home) ??
    LAUNCH_VARIABLES.find((name) => name in process.env) ??
    fs.statSync(path.join(folder, PROPERTIES_FILE), { throwIfNoEntry: false });
  return hasAny ? readLaunchSettings(opened.manifest, folder) : { path: [], home: home ? false : undefined };
}

function homeFor(opened: Opened, wanted: LaunchSettings['home']): HomePlace | Homeless | undefined {
  if (wanted) return chooseHome(opened, wanted);
  if (wanted === false || opened.origin.kind !== 'archive') return undefined;
  return opened.manifest.isAlsoTool ? chooseHomeOfBin(opened) : chooseHome(opened, undefined);
}

/** A bin that the start script runs is a service in a home that is named, or in which it is started. */
function startsAsTool(opened: Opened, settings: LaunchSettings, home: HomePlace | undefined): boolean {
  if (!opened.manifest.isAlsoTool || opened.origin.kind !== 'archive' || settings.home) return false;
  return !home || realPathOf('.') !== archiveFolder(opened);
}

/** Elsewhere the working directory stays, so that relative arguments keep their meaning. */
function movesToProject({ project }: Manifest, settings: LaunchSettings, home: HomePlace): boolean {
  if (typeof settings.home === 'string') return true;
  return project !== undefined && (isWindows ? realPathOf('.') : workingFolder()) === home.root;
}

const isFirstRun = ({ mount }: Opened): boolean => !mount || !unless(isRefusal, () => lastUse(mount.slot));

export function decide(opened: Opened, request: AppRequest, defaults: Defaults): Course {
  const { origin, mount, mode } = opened;
  const settings = settingsOf(opened);
  const started = path.resolve(process.argv[1]);
  const entry = started === origin.file || realPathOf(started) !== origin.file ? origin.file : started;
  const ownFlags = request.module
    ? [...process.execArgv]
    : process.execArgv.slice(0, process.execArgv.lastIndexOf('-e'));

  const place = homeFor(opened, settings.home);
  const home = place && 'root' in place ? { ...place, link: entry === origin.file ? undefined : entry } : undefined;
  const manifest = startsAsTool(opened, settings, home) ? { ...opened.manifest, script: undefined } : opened.manifest;
  const root = home?.root ?? mount?.store ?? origin.file;
  const script = planScript(manifest, { root, takesWrites: Boolean(home ?? !mount), settings, ownFlags, defaults });
  const moves = script.needsFolder || (home && movesToProject(manifest, settings, home));
  const needsNewNode =
    ((request.module ?? request.lacksFlags) && manifest.nodeOptions && needsRestart(manifest)) ||
    (request.module && mount && home && mode.outdatesNode(mount, home));
  return Object.freeze({
    launch: Object.freeze({
      home,
      searchPath: script.searchPath,
      isLibrary: false,
      isFirstRun: isFirstRun(opened),
    }),
    homeless: place && 'cause' in place ? place : undefined,
    settings,
    script,
    entry,
    ownFlags,
    needsNewNode: Boolean(needsNewNode),
    folder: moves ? script.folder : undefined,
  });
}

/** A library has no home, no settings and no script. */
export const decideForLibrary = (opened: Opened): Launch =>
  Object.freeze({ home: undefined, searchPath: [], isLibrary: true, isFirstRun: isFirstRun(opened) });
