// The last step: hands the thread over to what it was started for.
import { reportingFailure } from '../base/report.ts';
import { perform } from '../children/workers.ts';
import type { BootPackInfo } from '../format/info.ts';
import { LAUNCH_VARIABLES } from '../format/layout.ts';
import { unpackForApp } from '../native/consumers.ts';
import { deploy } from '../plugins/deploy.ts';
import { installRealms } from '../plugins/realms.ts';
import type { MainCommand } from '../script/main-command.ts';
import { runCommands } from '../script/shell/commands.ts';
import { standInForManager } from '../script/shell/stand-in.ts';
import { mounts } from '../tree/mounts.ts';
import { type App, handoffOf, type Parent } from '../values/app.ts';
import type { AppRequest, Request, Start, ThreadFlags } from '../values/request.ts';
import type { Course } from './decide.ts';
import { becomeMain, enterFolder, runStartModule, startModuleOf } from './main-module.ts';

type RequestOf<Role> = Extract<Request, { role: Role }>;

export function joinRealms(app: App): void {
  if (app.deployment || app.manifest.provided) installRealms(app);
}

function announce({ origin, manifest, attributes, mount, project }: App): void {
  const plugins = mounts.filter((each) => each !== mount).map(({ archive }) => archive);
  const info: BootPackInfo = {
    get archive() {
      mount?.ground.showArchive(true);
      return origin.file;
    },
    manifest: attributes,
    buildInfo: manifest.buildInfo ?? { name: manifest.name, version: manifest.version },
    plugins: plugins.map(({ manifest: { name = '', version }, attributes, file }) => ({
      name,
      version,
      manifest: attributes,
      archive: file,
    })),
    unpack: (file) => unpackForApp(project, file),
  };
  Object.defineProperty(process, 'bootpack', { value: info, configurable: true, writable: true });
}

/** A thread that has the tree. Each role has a method, which does what can still fail, and returns the start itself. */
export class Thread implements Parent {
  app: App;
  flags: ThreadFlags = { execArgv: [], emulated: [] };

  constructor(app: App) {
    this.app = app;
  }

  runApp(request: AppRequest, course: Course, command: MainCommand | undefined): Start {
    const { launch, settings, script } = course;
    // They are meant for this app, not for other archives that it starts.
    for (const name of LAUNCH_VARIABLES) delete process.env[name];
    this.app.mount?.ground.showArchive(false);
    const deployment = settings.path.length > 0 ? deploy(this.app, settings.path) : this.app.deployment;
    const app = (this.app = Object.freeze({ ...this.app, launch, deployment }));
    joinRealms(app);
    app.mode.finish(this, request);
    const firstFolder = course.folder && enterFolder(course.folder);
    announce(app);
    if (!request.module) process.execArgv = [...course.ownFlags];
    if (!command) return () => runCommands(app, script, firstFolder, undefined);

    const prepareMain = (): Start => {
      const main = becomeMain(app, course, command, firstFolder);
      this.flags = { execArgv: [...process.execArgv], emulated: main.emulated };
      return () => runStartModule(main, request.module);
    };
    if (script.children.length === 0) return prepareMain();
    return () => runCommands(app, script, firstFolder, () => reportingFailure(prepareMain)());
  }

  runLibrary(request: RequestOf<'library'>): Start {
    const [app, { module }] = [this.app, request];
    app.mode.finish(this, request);
    const startModule = startModuleOf(app, app.manifest.script?.main);
    return () => (module.exports = module.require(startModule));
  }

  runTask(request: RequestOf<'task'>): Start {
    this.#join(request, request.task.flags);
    return () => perform(request.task);
  }

  /** The start gives what the child's own threads are to be handed. */
  runPreload(request: RequestOf<'preload'>): Start {
    this.#join(request);
    return () => handoffOf(this.app);
  }

  runManager(request: RequestOf<'manager'>): Start {
    this.#join(request);
    return () => standInForManager(this.app, request.variables);
  }

  runHooks(): Start {
    return () => this.app.mode.resolveHook;
  }

  #join(request: Request, flags: ThreadFlags = { execArgv: [...process.execArgv], emulated: [] }): void {
    this.app.mode.finish(this, request);
    if (!this.app.launch.isLibrary) announce(this.app);
    this.flags = flags;
  }
}
