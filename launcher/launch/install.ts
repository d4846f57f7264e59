// The third step: puts the tree at its place, and adapts Node to it.
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { debug, fail } from '../base/report.ts';
import { doWithoutHome, enterHome, joinHome } from '../home/move-in.ts';
import { remountPlugins } from '../plugins/deploy.ts';
import { mounts } from '../tree/mounts.ts';
import type { App, Opened } from '../values/app.ts';
import type { Launch } from '../values/launch.ts';
import { handoffIn, type Request } from '../values/request.ts';
import type { Course } from './decide.ts';
import { joinRealms, Thread } from './run.ts';

const shared = process as unknown as Record<symbol, Map<string, Thread>>;
/** By where their trees are. A child that has its parent's tree may be started on that very archive, by another copy of the launcher. */
const threads = (shared[Symbol.for('boot-pack.threads')] ??= new Map<string, Thread>());

function appAt(opened: Opened, launch: Launch): App {
  const root = opened.mount?.path ?? opened.origin.file;
  const project = path.join(root, opened.manifest.project ?? '');
  return Object.freeze({ ...opened, launch, root, project, deployment: undefined });
}

/** An app readies its home for this release. */
export function moveIn(opened: Opened, { launch, homeless }: Course): App {
  const { mount, mode } = opened;
  if (homeless) doWithoutHome(mount, homeless);
  if (mount && launch.home) enterHome(mount, launch.home, mode.fillsHome);
  return appAt(opened, launch);
}

/** A worker or a child takes its parent's word for the home. */
export function settle(opened: Opened, launch: Launch): App {
  if (opened.mount && launch.home) joinHome(opened.mount, launch.home);
  return appAt(opened, launch);
}

/** `hasPlugins`: the app is about to load some. */
export function install(app: App, request: Request, hasPlugins = false): Thread {
  const { mount, root, mode } = app;
  const [earlier, handoff] = [threads.get(root), handoffIn(request)];
  if (earlier) {
    if (request.code && !handoff) fs.closeSync(request.fd);
    return earlier;
  }
  if (mount) {
    mounts.push(mount);
    if (!app.launch.isLibrary) mount.onDamage = fail;
    debug(`${app.origin.file} is mounted at ${root}`);
  }
  const deployment = handoff?.deployment && remountPlugins(app, handoff.deployment, handoff.pid);
  const thread = new Thread(Object.freeze({ ...app, deployment }));
  threads.set(root, thread);
  mode.install(thread, request, hasPlugins || deployment !== undefined);
  if (request.role !== 'app') joinRealms(thread.app);
  return thread;
}
