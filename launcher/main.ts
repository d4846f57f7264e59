// The launcher proper: open, decide, install, run. A stub calls `prepare`, through boot.ts, and then what that returns.
import { reportingFailure } from './base/report.ts';
import { decide, decideForLibrary } from './launch/decide.ts';
import { install, moveIn, settle } from './launch/install.ts';
import { secondStart } from './launch/main-module.ts';
import { open, wantsTools } from './launch/open.ts';
import type { Thread } from './launch/run.ts';
import { mainCommandOf } from './script/main-command.ts';
import { applyDefaults } from './script/plan.ts';
import { sampleIn, selfTest } from './self-test/self-test.ts';
import { runTools } from './tools/commands.ts';
import type { Opened } from './values/app.ts';
import type { Launch } from './values/launch.ts';
import type { AppRequest, Boot, Request, Start } from './values/request.ts';

function startApp(request: AppRequest, opened: Opened): Start {
  if (wantsTools(request)) return () => runTools(opened.mount?.archive, process.argv.slice(2));
  const course = decide(opened, request, applyDefaults(opened.manifest));
  const app = moveIn(opened, course);
  const command = mainCommandOf(app, course.script);
  const hasPlugins = course.settings.path.length > 0;
  return secondStart(app, course, command) ?? install(app, request, hasPlugins).runApp(request, course, command);
}

function startRole(request: Request, opened: Opened): Start {
  const thread = (launch: Launch, files = opened): Thread => install(settle(files, launch), request);
  switch (request.role) {
    case 'app':
      return startApp(request, opened);
    case 'library':
      return thread(decideForLibrary(opened)).runLibrary(request);
    case 'task':
      return thread(request.handoff.launch).runTask(request);
    case 'preload':
      return thread(request.handoff.launch).runPreload(request);
    case 'manager':
      return thread(request.handoff.launch).runManager(request);
    case 'hooks':
      return thread(request.handoff.launch).runHooks();
    case 'self-test':
      return selfTest(thread(request.handoff.launch, sampleIn(opened)).app);
  }
}

export const prepare = (request: Request, boot: Boot): Start =>
  reportingFailure(() => startRole(request, open(request, boot)), request.role === 'library');
