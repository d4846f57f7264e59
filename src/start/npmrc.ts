// The three settings of a project's .npmrc that npm start goes by. Nothing else of that file is read.
import fs from 'node:fs';
import path from 'node:path';
import { isFile } from '../../launcher/base/fs.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { manifestIn, membersAround } from '../../launcher/format/managers.ts';
import { joinWords, type Word } from './words.ts';

export interface Npmrc {
  nodeOptions: Word | undefined;
  shell: string | undefined;
  ignoresHooks: boolean;
}

export function readNpmrc(project: string): Npmrc {
  const { root, members } = membersAround(project);
  // npm passes over a workspace's own.
  const file = path.join(members.includes(project) && manifestIn(root)?.workspaces ? root : project, '.npmrc');
  const text = isFile(file) ? decodeText(fs.readFileSync(file)) : '';
  const valueOf = (key: string): string | undefined => {
    const [, written = 'true'] = [...text.matchAll(new RegExp(`^[ \\t]*${key}[ \\t]*(?:=(.*)|$)`, 'gm'))].at(-1) ?? [
      '',
      '',
    ];
    return (/^(["'])(.*)\1$/.exec(written.trim())?.[2] ?? written.replace(/[;#].*/, '').trim()) || undefined;
  };
  // Its variables are those of the machine where the app starts.
  const parts = valueOf('node-options')?.split(/\$\{(\w+)\??\}/);
  return {
    nodeOptions: parts && joinWords(...parts.map((part, i): Word => (i % 2 ? [{ variable: part }] : part))),
    shell: valueOf('script-shell')?.replace(/^null$/, '') || undefined,
    ignoresHooks: valueOf('ignore-scripts') === 'true',
  };
}
