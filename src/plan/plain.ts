// What the plain layout adds to a plan. Its zip is loaded by another program, such as AWS Lambda's, and not by the launcher.
import path from 'node:path';
import { someOf } from '../../launcher/base/text.ts';
import type { TypeScriptDescriptor } from '../../launcher/format/manifest.ts';
import type { Contents } from '../contents/contents.ts';
import { parseTarget, thisMachine } from '../packages/targets.ts';
import type { Project } from '../project/project.ts';
import { findHandlers, type Handler, nameOfHandler, withoutExtension } from './handlers.ts';
import type { Plan } from './plan-types.ts';

const isTypeScript = (name: string): boolean => /(?<!\.d)\.([cm]?ts|tsx)$/.test(name);
const stemOf = ({ file }: Handler): string => path.posix.basename(withoutExtension(file.name));

/** A function need not have a Start-Module. One that has been compiled already is left alone. */
function needsCompiling({ launch, start }: Project, { appFiles }: Contents, handlers: Handler[]): boolean {
  if (launch.typescript) return true;
  const built = handlers.filter(({ file }) => !isTypeScript(file.name));
  if (built.some(({ file }) => file.source === start?.file)) return false;
  if (handlers.length === 0) return !start && appFiles.some(({ name }) => isTypeScript(name));
  return handlers.some((handler) => !built.map(stemOf).includes(stemOf(handler)));
}

export interface PlainCode {
  handlers: Handler[];
  /** Set where TypeScript was compiled. */
  descriptor: TypeScriptDescriptor | undefined;
}

export async function compileForPlainZip(project: Project, contents: Contents): Promise<PlainCode> {
  const handlers = findHandlers(contents.appFiles);
  if (!needsCompiling(project, contents, handlers)) {
    return { handlers: handlers.filter(({ file }) => !isTypeScript(file.name)), descriptor: undefined };
  }
  const { compileTypeScript } = await import('../typescript/compile.ts');
  const entries = handlers.flatMap(({ file }) => file.source ?? []);
  return { handlers, descriptor: await compileTypeScript(project, contents, entries) };
}

function reviewForLambda({ manifest, native, notices }: Plan, handlers: Handler[]): void {
  for (const { file } of handlers.filter((handler) => stemOf(handler).includes('.'))) {
    const message = `Lambda cannot load ${file.name}, as it takes the first dot of a name for the start of the export`;
    notices.warn('BOOTPACK_LAMBDA_HANDLER', message, 'Rename the file, or export its handler from another.');
  }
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
export async function finishPlainZip(plan: Plan, { handlers, descriptor }: PlainCode): Promise<Plan> {
  const { startModule, ...manifest } = plan.manifest;
  const isStart = ({ file }: Handler): number => Number(file.name === startModule);
  const loadable = handlers.filter((handler) => !stemOf(handler).includes('.')).sort((a, b) => isStart(b) - isStart(a));
  reviewForLambda(plan, handlers);
  const finished = { ...plan, handlers: [...new Set(loadable.map(nameOfHandler))] };
  if (!descriptor) return finished;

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
  return { ...finished, manifest: { ...plan.manifest, startModule: startModule && javaScriptName(startModule) } };
}
