// What `build` and `image` share of including a Node.
import path from 'node:path';
import { parseTarget, type Target, thisMachine } from '../packages/targets.ts';
import type { IncludedNode } from '../standalone/included-node.ts';
import type { Source } from './pack.ts';

export interface StandaloneOptions {
  /** Includes a Node: the running one, unless `runtime` names another. */
  standalone?: boolean;
  /** `node@RANGE`, or the path of a Node program. It implies `standalone`. */
  runtime?: string;
}

export function isStandalone({ project: { settings } }: Source, { standalone, runtime }: StandaloneOptions): boolean {
  const bySettings = (settings.layout ?? 'app') === 'app' && (settings.standalone ?? settings.runtime !== undefined);
  return standalone ?? (runtime !== undefined || bySettings);
}

/** Each once, under one spelling. */
export function targetsOf({ project: { settings } }: Source): Target[] {
  const targets = settings.platforms?.length ? settings.platforms.map(parseTarget) : [thisMachine()];
  const names = targets.map(({ os, cpu, libc }) => `${os}-${cpu}${libc === 'musl' ? '-musl' : ''}`);
  return [...new Set(names)].map(parseTarget);
}

export async function nodeFor(source: Source, options: StandaloneOptions, target: Target): Promise<IncludedNode> {
  const { project, scratch } = source;
  const { isPublished } = project;
  const { runtime: setting } = project.settings;
  // A published package has no say in which files of this machine are read.
  const fromSettings = setting?.startsWith('node@')
    ? setting
    : setting && !isPublished
      ? path.resolve(project.folder, setting)
      : undefined;
  const { chooseNode } = await import('../standalone/choose.ts');
  const npm = { scratch, project: isPublished ? process.cwd() : project.folder };
  const node = await chooseNode(npm, options.runtime ?? fromSettings, target, project.notices);
  return target.os === 'win32'
    ? (await import('../standalone/windows-resources.ts')).withResources(node, project)
    : node;
}
