import { quoteWord } from '../../launcher/base/text.ts';
import { FORMAT_VERSION } from '../../launcher/format/layout.ts';
import { type Stamp, STAMP_START } from '../../launcher/format/stamp.ts';
import { directSource, type LauncherWindow, stubSource } from '../../launcher/format/stub.ts';

/** To sh this runs `commands`. To JavaScript it is a string and a line comment, which must stay one line. */
function shellLine(commands: string): string {
  if (/^[ -~]*$/.test(commands)) return `':' //; ${commands}\n`;
  const isPlain = (byte: number): boolean => byte >= 0x20 && byte < 0x7f && !"'\\%".includes(String.fromCharCode(byte));
  const format = [...Buffer.from(commands)].map((byte) =>
    isPlain(byte) ? String.fromCharCode(byte) : `\\${byte.toString(8).padStart(3, '0')}`,
  );
  return `':' //; eval "$(printf ' ${format.join('')}')"\n`;
}

export function formatStamp({ directoryCrc, sha256, signature }: Omit<Stamp, 'start' | 'end'>): string {
  const directory = directoryCrc.toString(16).padStart(8, '0');
  return `${STAMP_START}${FORMAT_VERSION} directory=${directory} sha256=${sha256} signature=${signature ?? 'none'}\n`;
}

/**
 * The lines after the stamp: they start the launcher from sh, and from Node, and then open the comment. The first brace
 * opens a group to sh and a block to JavaScript, so a file that ends within these lines is a syntax error to both.
 */
export function formatPrelude(
  window: LauncherWindow,
  nodeOptions: string[],
  launchScript: string | undefined,
  findNode?: string,
): string {
  const words = [...nodeOptions, '-e', directSource(window), '--'].map(quoteWord);
  const command = [findNode ? '"$bp_command"' : 'node', ...words].join(' ');
  // The user's lines go through eval, so that a comment or an unfinished line in them swallows nothing of ours.
  const usersLines = launchScript ? shellLine(`${launchScript}\n`) : '';
  const request = '{role:require.main===module?"app":"library",file:__filename,module}';
  const forShell = `${findNode ? shellLine(findNode) : ''}${usersLines}${shellLine(`exec ${command} "$0" "$@"`)}`;
  return `{ ${forShell}':' //; }\nreturn${stubSource(window)}(require,${request})}/* `;
}

/** In a Windows executable, only the script inside the program reads it. */
export const formatWindowsPrelude = (window: LauncherWindow): string => `${JSON.stringify(window).padEnd(80)}\n`;
