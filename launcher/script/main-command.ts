// Works out what it takes for this process to be the script's main command.
import path from 'node:path';
import { splitWords } from '../base/text.ts';
import type { Preload } from '../format/script.ts';
import { splitFlags } from '../settings/flags.ts';
import { loadEnvFiles } from '../settings/preloads.ts';
import { type Mount, mounts } from '../tree/mounts.ts';
import type { App } from '../values/app.ts';
import { type Environment, type Invocation, invocationOf } from './invocation.ts';
import { RESTARTED, type ScriptPlan } from './plan.ts';

/** What Node, or a library below it, reads before any JavaScript runs. */
const READ_AT_START =
  /^(NODE_(?!ENV$|PATH$|CONFIG|APP_|TLS_REJECT_)|UV_|OPENSSL_|SSL_CERT_|LD_|DYLD_|MALLOC_|LC_|LANG$)/;

export interface MainCommand extends Invocation {
  readonly setsNodePath: boolean;
  /** Whether it has flags or variables that only a second start of Node can take. */
  readonly needsNewNode: boolean;
  /** The environment for such a start, whatever it is needed for. */
  envOfNewNode(): Environment;
}

/** The variables that the archive gives values to: by its setting, its script or an environment file. */
function givenVariables(app: App, { folder, defaulted }: ScriptPlan, { variables, preload }: Invocation): Environment {
  const given = { ...Object.fromEntries(defaulted.map((name) => [name, process.env[name]])), ...variables };
  // A step may yet write a file that is missing now.
  const files = [...preload, ...(app.manifest.preload ?? [])]
    .filter(([flag]) => flag.startsWith('--env-file'))
    .map(([, name]): Preload => ['--env-file-if-exists', name]);
  if (files.length === 0) return given;
  const env = { ...process.env, ...variables };
  loadEnvFiles(app, { preload: files, folder, firstFolder: undefined, env, defaulted });
  return {
    ...given,
    ...Object.fromEntries(Object.entries(env).filter(([name, value]) => value !== process.env[name])),
  };
}

function envOfNewNode({ defaulted }: ScriptPlan, early: Environment): Environment {
  const before = Object.keys(early).map((name) => [
    name,
    defaulted.includes(name) ? null : (process.env[name] ?? null),
  ]);
  const env: Environment = { ...process.env, [RESTARTED]: JSON.stringify(Object.fromEntries(before)) };
  for (const name of defaulted) delete env[name];
  return { ...env, ...early };
}

function readCommand(app: App, plan: ScriptPlan): MainCommand {
  if (plan.defaulted.includes('NODE_PATH')) {
    const entries = (process.env.NODE_PATH ?? '').split(path.delimiter);
    process.env.NODE_PATH = entries.map((entry) => path.resolve(app.project, entry)).join(path.delimiter);
  }
  const invocation = invocationOf(plan.command, app.root, process.env);
  const given = givenVariables(app, plan, invocation);
  const early = Object.fromEntries(Object.entries(given).filter(([name]) => READ_AT_START.test(name)));
  if (early.NODE_OPTIONS !== undefined) {
    // The modules that it names are packed, so Node must not look for them itself.
    const { native, emulated } = splitFlags(splitWords(early.NODE_OPTIONS), () => true);
    for (let i = 0; i < emulated.length; i += 2) invocation.preload.push([emulated[i] as Preload[0], emulated[i + 1]]);
    early.NODE_OPTIONS = native.map((flag) => JSON.stringify(flag)).join(' ');
    if (native.length === 0) delete early.NODE_OPTIONS;
  }
  return {
    ...invocation,
    setsNodePath: given.NODE_PATH !== undefined,
    needsNewNode: !plan.wasRestarted && invocation.flags.length + Object.keys(early).length > 0,
    envOfNewNode: () => envOfNewNode(plan, early),
  };
}

/** Lets the launcher's own code find paths in a tree that is not served yet. */
function withMounted<T>(mount: Mount | undefined, action: () => T): T {
  if (!mount || mounts.includes(mount)) return action();
  mounts.push(mount);
  try {
    return action();
  } finally {
    mounts.pop();
  }
}

/** Undefined if it runs as a child. Files that flags name are looked for, and unpacked, before Node has been adapted. */
export const mainCommandOf = (app: App, plan: ScriptPlan): MainCommand | undefined =>
  plan.runsAsChild ? undefined : withMounted(app.mount, () => readCommand(app, plan));
