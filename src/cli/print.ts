import path from 'node:path';
import { BootPackError, describeError, printable } from '../../launcher/base/errors.ts';
import { isWindows } from '../../launcher/base/paths.ts';
import { quoteWord } from '../../launcher/base/text.ts';
import type { Warning } from '../common/notices.ts';
import type { Progress } from '../tasks/pack.ts';

/** Every line may hold users' text, so every line is escaped. */
export function printLines(lines: string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

export function printReport<T>(result: T, options: { json?: boolean }, describe: (result: T) => string[]): void {
  if (options.json) printLines(JSON.stringify(result, null, 2).split('\n'));
  else printLines(describe(result));
}

export function printWarnings(warnings: Warning[]): void {
  for (const { code, message, remedy } of warnings) {
    process.stderr.write(describeError(new BootPackError(code as `BOOTPACK_${string}`, message, remedy), 'warning'));
  }
}

export function formatSize(bytes: number): string {
  const power = Math.min(3, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? `${bytes} B` : `${(bytes / 1000 ** power).toFixed(1)} ${' kMG'[power]}B`;
}

export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? '' : 's'}`;

export const label = ({ name, version }: { name: string; version: string | undefined }): string =>
  version ? `${name}@${version}` : name;

/** From the working directory where that is shorter. */
export function shortPath(file: string): string {
  const relative = path.relative(process.cwd(), file);
  return relative.startsWith('..') || path.isAbsolute(relative) ? file : relative;
}

/** A word as this platform's shells take it. Double quotes serve both cmd.exe and PowerShell. */
export function quoteForUser(word: string): string {
  if (!isWindows) return quoteWord(word);
  return /^[\w:.\\/-]+$/.test(word) ? word : `"${word}"`;
}

export function table(rows: string[][]): string[] {
  const widths = rows[0]?.map((_cell, column) => rows.reduce((widest, row) => Math.max(widest, row[column].length), 0));
  return rows.map((row) => `  ${row.map((cell, column) => cell.padEnd(widths[column])).join('  ')}`.trimEnd());
}

const QUIET_MS = 400;
const REDRAW_MS = 100;

/** Shows one changing line on a terminal, once the work has taken long enough to wonder about. */
export async function withProgress<T>(work: (onProgress: (progress: Progress) => void) => Promise<T>): Promise<T> {
  let nextDraw = Date.now() + QUIET_MS;
  let isDrawn = false;
  try {
    return await work(({ step, done, total }) => {
      if (!process.stderr.isTTY || Date.now() < nextDraw) return;
      process.stderr.write(
        `\r${printable(step)}: ${Math.floor((100 * done) / Math.max(1, total))}% of ${formatSize(total)}\x1b[K`,
      );
      [nextDraw, isDrawn] = [Date.now() + REDRAW_MS, true];
    });
  } finally {
    if (isDrawn) process.stderr.write('\r\x1b[K');
  }
}
