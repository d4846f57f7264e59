import { stubSource } from '../format/stub.ts';
import type { Handoff, Request, Runtime } from '../app/runtime.ts';
import { mounts } from '../tree/mounts.ts';

export function handoffOf({
  origin,
  cache,
  codeFile,
  deployment,
  home,
  searchPath,
  isLibrary,
  isFirstRun,
}: Runtime): Handoff {
  return {
    origin,
    cache: { ...cache, complaint: undefined },
    codeFile,
    pid: process.pid,
    deployment,
    home,
    searchPath,
    isLibrary,
    isFirstRun,
  };
}

export const requestFor = (runtime: Runtime, role: Request['role'], task?: Request['task']): Request => {
  const { origin } = runtime;
  const source = origin.kind === 'archive' ? { file: origin.file, fd: origin.fd } : { file: origin.launcher };
  return { role, ...source, handoff: handoffOf(runtime), task };
};

/** An expression that starts this launcher elsewhere, on the request that the expression `request` gives. */
export function launchSource({ origin }: Runtime, request: string): string {
  if (origin.kind === 'archive') return `${stubSource(origin.window)}(process.getBuiltinModule,${request})`;
  return `((q,l=process.getBuiltinModule("module").createRequire(q.file))=>{let{prepare}=l(q.file);delete l.cache[q.file];return prepare(q)()})(${request})`;
}

/** Whether text holds a path or a URL that leads into the app or one of its plugins. */
export const mentionsTree = ({ mount, root, deployment }: Runtime, text: string): boolean =>
  mounts.some(({ id }) => text.includes(id)) ||
  (mount?.home !== undefined && (text.includes(root) || text.includes(mount.url))) ||
  (!mount && deployment !== undefined && text.includes(root));
