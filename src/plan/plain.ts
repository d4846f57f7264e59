// What the plain layout adds to a plan. Its zip is loaded by another program, such as AWS Lambda's, and not by the launcher.
import path from 'node:path';
import { someOf } from '../../launcher/base/text.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import type { Contents } from '../contents/contents.ts';
import { workspaceFilesOf } from '../contents/planned-package.ts';
import type { PlannedFile } from '../files/planned-file.ts';
import { parseTarget, thisMachine } from '../packages/targets.ts';
import type { Project } from '../project/project.ts';
import { findHandlers, type Handler, isTypeScript, withoutExtension } from './lambda/handlers.ts';
import { loadableHandlers, zipOf } from './lambda/loadable.ts';
import type { Zip } from './lambda/module-graph.ts';
import type { Plan } from './plan-types.ts';

const OUTPUT_FOLDER = /(^|\/)\.?(dist|build|built|out|output|lib|compiled|esbuild|webpack)\//;
/** A checkout writes its files one after another. */
const SAME_TIME_MS = 5000;

const stemOf = ({ name }: PlannedFile): string => path.posix.basename(withoutExtension(name));
const folderOf = ({ name }: PlannedFile): string => path.posix.dirname(name);

/** The JavaScript handler that the project's own build has made of one in TypeScript. One right beside it is made anew. */
function outputOf(source: PlannedFile, handlers: PlannedFile[], { start }: Project): PlannedFile | undefined {
  const outputs = handlers.filter(
    (file) => !isTypeScript(file.name) && OUTPUT_FOLDER.test(file.name) && folderOf(file) !== folderOf(source),
  );
  const twins = outputs.filter((file) => stemOf(file) === stemOf(source));
  const folder = path.posix.basename(folderOf(source));
  // A bundler drops folders, and may give the one function of a project any name.
  return (
    twins.find(({ name }) => name.split('/').includes(folder)) ??
    twins.find((file) => OUTPUT_FOLDER.test(`${path.posix.basename(folderOf(file))}/`) || folder === 'src') ??
    outputs.find((file) => file.source === start?.file)
  );
}

/** Whether the project's build has made every handler. Then nothing is compiled. */
function isBuilt(project: Project, handlers: Handler[]): boolean {
  const files = [...new Set(handlers.map(({ file }) => file))];
  const sources = files.filter(({ name }) => isTypeScript(name));
  const pairs = sources.map((source) => [source, outputOf(source, files, project)] as const);
  if (new Set(pairs.flatMap(([, output]) => output ?? [])).size < pairs.length) return false;
  for (const [source, output] of pairs) {
    if ((source.modifiedMs ?? 0) - (output?.modifiedMs ?? Infinity) < SAME_TIME_MS) continue;
    const message = `Lambda will get old code, as ${output?.name} is older than ${source.name}`;
    project.notices.warn('BOOTPACK_LAMBDA_HANDLER', message, "Run the project's own build first.");
  }
  return true;
}

/** A function need not have a Start-Module. */
function needsCompiling(project: Project, { appFiles }: Contents, handlers: Handler[]): boolean {
  if (project.launch.typescript) return true;
  if (handlers.length === 0) return !project.start && appFiles.some(({ name }) => isTypeScript(name));
  return !isBuilt(project, handlers);
}

/** The root of a monorepo has its functions in its members. */
async function handlersOf({ appFiles, packages }: Contents): Promise<Handler[]> {
  const own = await findHandlers(appFiles);
  return own.length > 0 ? own : findHandlers(workspaceFilesOf(packages));
}

export interface PlainCode {
  zip: Zip;
  handlers: Handler[];
  /** Set where TypeScript was compiled. */
  descriptor: TypeScriptDescriptor | undefined;
}

export async function compileForPlainZip(project: Project, contents: Contents): Promise<PlainCode> {
  const handlers = await handlersOf(contents);
  const zip = zipOf(project, contents, needsCompiling(project, contents, handlers));
  if (!zip.isCompiled) {
    return { zip, handlers: handlers.filter(({ file }) => !isTypeScript(file.name)), descriptor: undefined };
  }
  const { compileTypeScript } = await import('../typescript/compile.ts');
  const { javaScriptName } = await import('../typescript/plain-javascript.ts');
  const entries = handlers.flatMap(({ file }) => file.source ?? []);
  const isReplaced = ({ file }: Handler): boolean =>
    contents.appFiles.some(({ name }) => isTypeScript(name) && javaScriptName(name) === file.name);
  return {
    zip,
    handlers: handlers.filter((handler) => !isReplaced(handler)),
    descriptor: await compileTypeScript(project, contents, entries),
  };
}

function reviewForLambda({ manifest, native, notices }: Plan, handlers: Handler[]): void {
  if (handlers.length === 0) {
    notices.notes.push(
      'No module exports "handler". For AWS Lambda, name yours as PATH.EXPORT, with no file extension.',
    );
    return;
  }
  const unapplied = (['env', 'nodeOptions', 'preload'] as const).filter((setting) => manifest[setting]);
  if (unapplied.length > 0) {
    const message = `Lambda loads the handler without the launcher, and so without ${unapplied.join(', ')}`;
    notices.warn(
      'BOOTPACK_LAMBDA_SETTINGS',
      message,
      "Set them as the function's variables, with flags in NODE_OPTIONS.",
    );
  }
  if (
    native.length > 0 &&
    !(manifest.platforms?.map(parseTarget) ?? [thisMachine()]).some(({ libc }) => libc === 'glibc')
  ) {
    const message = `Lambda runs Linux with glibc, and the native code of ${someOf(native, 4)} is for another system`;
    notices.warn('BOOTPACK_LAMBDA_PLATFORM', message, 'Give --platform linux-x64, or linux-arm64.');
  }
}

/** Comes last, since every other step knows the files by the names that they have on disk. */
export async function finishPlainZip(plan: Plan, { zip, handlers, descriptor }: PlainCode): Promise<Plan> {
  const { startModule, ...manifest } = plan.manifest;
  const isStart = ({ file }: Handler): number => Number(file.name === startModule);
  const inOrder = handlers.toSorted((a, b) => isStart(b) - isStart(a));
  reviewForLambda(plan, handlers);
  if (!descriptor) return { ...plan, handlers: await loadableHandlers(plan, zip, inOrder, (name) => name) };

  const { javaScriptName, renameToJavaScript } = await import('../typescript/plain-javascript.ts');
  renameToJavaScript(plan, {
    descriptor,
    entries: [startModule ?? [], handlers.map(({ file }) => file.name)].flat(),
    project: manifest.project ?? '',
    // Aliases, and the text of a script, are only described there.
    mentions: JSON.stringify([manifest, plan.unpack], (key, value) =>
      /^(typescript|npm)$/.test(key) ? undefined : value,
    ),
    notices: plan.notices,
  });
  return {
    ...plan,
    handlers: await loadableHandlers(plan, zip, inOrder, javaScriptName),
    manifest: { ...plan.manifest, startModule: startModule && javaScriptName(startModule) },
  };
}
