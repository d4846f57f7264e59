// Gives a script's text to the system's shell, as npm does.
import path from 'node:path';
import { isWindows } from '../../base/paths.ts';
import { quoteWord } from '../../base/text.ts';
import type { ShellSetUp, ShellText } from '../../format/script.ts';
import type { Environment } from '../invocation.ts';
import type { Child } from './in-turn.ts';

/** cmd.exe reads a line before the program splits it. */
const quoteForCmd = (word: string): string =>
  /^[\w@+=:,./\\-]+$/.test(word)
    ? word
    : `"${word.replace(/(\\*)("|$)/g, (_whole, slashes, quote) => slashes + slashes + (quote && '\\"'))}"`.replace(
        /[ !%^&()<>|"]/g,
        '^$&',
      );

/** The launcher's preload would pass for a value of the user's. The `node` on PATH puts it back. */
const WITHOUT_PRELOAD = `case $NODE_OPTIONS in --require\\ \\"*.cjs\\"\\ *) NODE_OPTIONS=\${NODE_OPTIONS#*.cjs\\" }; [ "$NODE_OPTIONS" ] || unset NODE_OPTIONS; esac; `;

/** `real` is the environment that the archive was started with. */
export function shellChild(setUp: ShellSetUp, text: ShellText, args: string[], real: Environment): Child {
  const file = setUp.program ?? (isWindows ? (process.env.ComSpec ?? 'cmd.exe') : '/bin/sh');
  const isCmd = /^cmd(\.exe)?$/i.test(path.basename(file));
  const quote = isCmd ? quoteForCmd : quoteWord;
  const filled = text.map((piece) => {
    if (typeof piece === 'string') return piece;
    const value = real[piece[0]];
    return value === undefined ? piece[1] : quote(value);
  });
  const line = [filled.join(''), ...args.map(quote)].join(' ');
  if (isCmd) return { file, args: ['/d', '/s', '/c', `"${line}"`], windowsVerbatimArguments: true };
  return { file, args: ['-c', (setUp.mentions.includes('NODE_OPTIONS') ? WITHOUT_PRELOAD : '') + line] };
}
