// Has a Node child, or one that a shell starts, load the launcher before anything else.
import path from 'node:path';
import { fs } from '../../base/fs.ts';
import { entryText } from '../../base/parts.ts';
import { isOwn, placeFile } from '../../cache/owned-files.ts';
import { type Attachment, attachmentVariable } from '../../stubs/attachment.ts';
import { inCache } from '../../unpack/claim.ts';
import { runsOnIncludedNode } from '../../unpack/included-node.ts';
import type { App } from '../../values/app.ts';
import type { Handoff } from '../../values/launch.ts';
import { crc32 } from '../../zip/zlib.ts';
import { toJson } from '../handoff.ts';
import { type Command, isNodeCommand } from './command.ts';
import { namesPackedPath } from './files.ts';

/** Returns the path of stubs/preload.ts on disk. */
export function placePreload({ origin, mount }: App): string {
  if (!mount) return path.join('launcher' in origin ? origin.launcher : origin.file, '..', 'preload.cjs');
  const { slot } = mount;
  const source = Buffer.from(entryText('preload'));
  const file = path.join(slot, `attach-${crc32(source).toString(16)}.cjs`);
  inCache(mount, 'the preload for child processes', () => {
    const stats = fs.lstatSync(file, { throwIfNoEntry: false });
    if (!stats?.isFile() || !isOwn(stats) || stats.size !== source.length) placeFile(slot, file, 0o444, [source]);
  });
  return file;
}

/** Node takes NODE_OPTIONS from an environment file only where the environment has none, and it is about to have one. */
function optionsFromEnvFiles({ file, args, cwd }: Pick<Command, 'file' | 'args' | 'cwd'>): string | undefined {
  const names = args.flatMap((arg, i) => {
    const [flag, value = args[i + 1]] = arg.split(/=(.*)/s).filter(Boolean);
    return isNodeCommand(file) && /^--env-file(-if-exists)?$/.test(flag) && value ? [path.resolve(cwd, value)] : [];
  });
  const { parseEnv } = process.getBuiltinModule('node:util');
  const values = names
    .filter(fs.existsSync)
    .map((name) => (parseEnv(fs.readFileSync(name, 'utf8')) as NodeJS.ProcessEnv).NODE_OPTIONS);
  return values.findLast((value) => value !== undefined);
}

export const preloadOption = (file: string): string => `--require "${file.replace(/["\\]/g, '\\$&')}"`;

/** A tool has put its included Node last. A command that names the tool's own files is to find it first. */
function withIncludedNode(
  { manifest }: App,
  { file, args, cwd, env }: Omit<Command, 'hasOwnCwd'>,
): Record<string, string> {
  const slot = path.dirname(process.execPath);
  const [name, value] = env.find(([each]) => /^path$/i.test(each)) ?? [];
  const isLast = runsOnIncludedNode(manifest) && name && value?.endsWith(path.delimiter + slot);
  const isWanted = isLast && file !== process.execPath && namesPackedPath({ file, args, cwd });
  return isWanted ? { [name]: slot + path.delimiter + value } : {};
}

/** The variables to give a child, in place of any that it would have by these names. */
export function attachingVariables(
  app: App,
  handoff: Handoff,
  command: Omit<Command, 'hasOwnCwd'>,
): Record<string, string> {
  const { NODE_OPTIONS: inherited, NODE_COMPILE_CACHE } = Object.fromEntries(command.env);
  // The preload switches it on, once it has been compiled itself.
  const compileCache = isNodeCommand(command.file) ? NODE_COMPILE_CACHE : undefined;
  const file = placePreload(app);
  const option = preloadOption(file);
  return {
    // First, so that the app's own preloads can be packed.
    NODE_OPTIONS: `${option} ${inherited ?? optionsFromEnvFiles(command) ?? ''}`,
    [attachmentVariable(file)]: toJson({ handoff, option, compileCache } satisfies Attachment),
    ...withIncludedNode(app, command),
    ...(compileCache && { NODE_COMPILE_CACHE: '' }),
  };
}
