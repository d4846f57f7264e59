import type { Command } from 'commander';
import { BootPackError } from '../../launcher/base/errors.ts';
import { someOf } from '../../launcher/base/text.ts';
import type { WhichMatch } from '../inspect/which.ts';
import { label, printReport } from './print.ts';

function describe(match: WhichMatch): string[] {
  const why = match.why?.join(' > ') ?? 'installed, though nothing that is packed declares it';
  return [
    `${label(match)}  ${match.isApplication ? '(the application)' : match.path}`,
    ...(match.isApplication ? [] : [`  why: ${why}`]),
    ...(match.files.length > 0 ? [`  files: ${someOf(match.files, 10)}`] : []),
  ];
}

export function addWhich(program: Command): void {
  program
    .command('which')
    .description('tell which packages provide a module or hold a file, and why they are there, or why it was left out')
    .argument('<archive>')
    .argument('<name-or-glob>')
    .option('--json', 'print the result as JSON')
    .action(async (archive: string, query: string, options: { json?: boolean }) => {
      const { which, whyAbsent } = await import('../inspect/which.ts');
      const matches = await which(archive, query);
      const absence = await whyAbsent(archive, query);
      printReport(matches, options, () => [...(absence ? [absence] : []), ...matches.flatMap(describe)]);
      if (matches.length > 0) return;
      throw new BootPackError(
        'BOOTPACK_NO_MATCH',
        `nothing in ${archive} matches "${query}"`,
        absence ?? 'Give a package, a module such as lodash/fp, a file name or a glob.',
      );
    });
}
