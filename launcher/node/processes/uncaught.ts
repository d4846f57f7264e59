// Node shows the line that threw above an uncaught error. Where that was the launcher's, this finds the one that called it.
import { textIn } from '../../base/fs.ts';
import { FRAME_FOLDER } from '../../base/parts.ts';
import { binding } from '../internals.ts';
import { fileAt } from '../urls.ts';
import type { Internal } from '../wrap.ts';

const isOurs = (frame: string): boolean => frame.includes(FRAME_FOLDER);

function sourceOf(file: string): string | undefined {
  if (file.startsWith('node:')) return binding('builtins').natives[file.slice('node:'.length)];
  return textIn(fileAt(file) ?? file);
}

/** As Node writes it: the place, the line, and a caret. */
function arrowFor(frame: string): string | undefined {
  const [, file, line, column] = /(?:\(|at (?:async )?)([^()]+):(\d+):(\d+)\)?$/.exec(frame) ?? [];
  const text = file && sourceOf(file)?.split(/\r?\n/)[Number(line) - 1];
  return text ? `${file}:${line}\n${text}\n${text.slice(0, Number(column) - 1).replace(/[^\t]/g, ' ')}^\n` : undefined;
}

/** `isRethrown`: the launcher threw it last, although its stack no longer says so. */
export function presentUncaught(error: Error, isRethrown: boolean): void {
  const lines = error.stack!.split('\n');
  const frames = lines.filter((line) => /^ {4}at /.test(line));
  if (!frames.some(isOurs) && !isRethrown) return;
  // The frames of built-in functions that the launcher called are its own too.
  const last = frames.findIndex((frame) => !isOurs(frame) && !/\((<anonymous>|native)\)$/.test(frame));
  const leading = isOurs(frames[0] ?? '') ? frames.slice(0, last < 0 ? undefined : last) : [];
  const arrow = (leading.length > 0 || isRethrown) && last >= 0 ? arrowFor(frames[last]) : undefined;
  if (arrow) (error as Internal)[binding('util').privateSymbols.arrow_message_private_symbol] ??= arrow;
  error.stack = lines.filter((line) => !leading.includes(line) && !(frames.includes(line) && isOurs(line))).join('\n');
}
