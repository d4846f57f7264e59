import { BootPackError, codeOf } from '../../launcher/errors.ts';

export interface Warning {
  code: string;
  message: string;
  remedy: string | undefined;
}

export type LeftOutReason = 'development only' | 'excluded' | 'provided' | 'secret' | 'earlier output';

/** What a build has to tell its user. Library code collects it here; only the command line prints. */
export class Notices {
  readonly warnings: Warning[] = [];
  readonly leftOut: { name: string; reason: LeftOutReason }[] = [];
  readonly notes: string[] = [];

  warn(code: `BOOTPACK_${string}`, message: string, remedy?: string): void {
    this.warnings.push({ code, message, remedy });
  }

  leaveOut(name: string, reason: LeftOutReason): void {
    this.leftOut.push({ name, reason });
  }
}

export function unreadable(file: string, error: unknown): BootPackError {
  const remedy = 'Make it readable, or list it under bootpack.exclude.';
  return new BootPackError('BOOTPACK_UNREADABLE_FILE', `cannot read ${file} (${codeOf(error)})`, remedy);
}

/** The first few of a list, and how many more there are. */
export function someOf(names: string[], most = 6): string {
  return names.length > most ? `${names.slice(0, most).join(', ')} and ${names.length - most} more` : names.join(', ');
}
