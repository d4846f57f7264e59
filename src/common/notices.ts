import { BootPackError, codeOf } from '../../launcher/base/errors.ts';

export interface Warning {
  code: string;
  message: string;
  remedy: string | undefined;
}

export type LeftOutReason =
  | 'development only'
  | 'excluded'
  | 'provided'
  | 'secret'
  | 'earlier output'
  | 'cache'
  | 'unlisted and ignored by git'
  | 'not in "files"';

/** What a build has to tell its user. Library code collects it here; only the command line prints. */
export class Notices {
  readonly warnings: Warning[] = [];
  readonly leftOut: { name: string; reason: LeftOutReason }[] = [];
  readonly notes: string[] = [];
  /** A workspace in the project is walked twice, and a file is reported once. */
  readonly #reported = new Set<string>();

  #isNew(...report: string[]): boolean {
    const { size } = this.#reported;
    return this.#reported.add(report.join('\0')).size > size;
  }

  warn(code: `BOOTPACK_${string}`, message: string, remedy?: string): void {
    if (this.#isNew(code, message)) this.warnings.push({ code, message, remedy });
  }

  leaveOut(name: string, reason: LeftOutReason): void {
    if (this.#isNew(reason, name)) this.leftOut.push({ name, reason });
  }
}

export function unreadable(file: string, error: unknown): BootPackError {
  const remedy = 'Make it readable, or list it under bootpack.exclude.';
  return new BootPackError('BOOTPACK_UNREADABLE_FILE', `cannot read ${file} (${codeOf(error)})`, remedy);
}
