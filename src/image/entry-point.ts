// What a container starts, and whether the base has the programs that this takes.
import path from 'node:path';
import type { ScriptCommand, ShellText } from '../../launcher/format/script.ts';
import { EXTRACTED_LAUNCHER, EXTRACTED_RUNTIME_FOLDER } from '../../launcher/tools/project-files.ts';
import { textOf } from '../files/planned-file.ts';
import type { Plan } from '../plan/plan-types.ts';
import type { Settings } from '../settings/settings.ts';
import type { BaseImage } from './base.ts';
import { APP_ROOT } from './layer.ts';

type Chosen = NonNullable<Settings['image']>['entrypoint'];

export const INCLUDED_NODE_FOLDER = `${APP_ROOT}/${EXTRACTED_RUNTIME_FOLDER}`;

const SHELL_AS_COMMAND = /(?:^|[;&|(\n]|\bexec)\s*((?:\/\S*\/)?(?:ba|da|z|k)sh)(?=\s)/g;
const SHELL_IN_FIRST_LINE = /^#!\s*(?:\S*\/env\s+(?:-S\s+)?)?(\S*\b(?:ba|da|z|k)?sh)\s/;

const isNode = (word: string): boolean => path.posix.basename(word) === 'node';

/** Distroless images have no PATH to node, but name it as their entry point. */
export const nodeCommandOf = ({ config }: BaseImage): string => config.config?.Entrypoint?.find(isNode) ?? 'node';

/** The base's entry point, up to any Node in it. */
export function wrapperOf({ config }: BaseImage): string[] {
  const words = config.config?.Entrypoint ?? [];
  return words.some(isNode) ? words.slice(0, words.findIndex(isNode)) : words;
}

export const wordsBeforeNode = (chosen: Chosen, base: BaseImage): string[] =>
  chosen?.length === 1 && chosen[0] === 'inherit' ? wrapperOf(base) : (chosen ?? []);

export function entryPointOf({ manifest }: Plan, chosen: Chosen, base: BaseImage): string[] {
  const node = manifest.runtime ? `${INCLUDED_NODE_FOLDER}/node` : nodeCommandOf(base);
  return [...wordsBeforeNode(chosen, base), node, ...(manifest.nodeOptions ?? []), `${APP_ROOT}/${EXTRACTED_LAUNCHER}`];
}

/** The shells that the start script runs in, names as commands, or has in the first lines of the files that it names. */
export function shellsOf({ manifest: { script }, appFiles }: Plan): string[] {
  const commands: ScriptCommand[] = script ? [...(script.steps ?? []), script.main, ...(script.after ?? [])] : [];
  const own = commands.map(({ shell }) => shell).filter((text) => text !== undefined);
  if (own.length === 0) return [];
  const nested: ShellText[] = Object.values(script?.shell?.scripts ?? {}).flatMap(Object.values);
  const text = [...own, ...nested].map((pieces) => pieces.flat().join('')).join('\n');
  const named = new Set(
    [...text.matchAll(/(?:^|[;&|(\n]|\bexec)\s*["']?([^\s;&|()"']+)/g)].map(([, word]) => path.posix.basename(word)),
  );
  const scripts = appFiles.filter(({ name, executable }) => executable && named.has(path.posix.basename(name)));
  return [
    ...new Set([
      script?.shell?.program ?? '/bin/sh',
      ...[...text.matchAll(SHELL_AS_COMMAND)].map(([, shell]) => shell),
      ...scripts.flatMap((file) => SHELL_IN_FIRST_LINE.exec(textOf(file))?.[1] ?? []),
    ]),
  ];
}
