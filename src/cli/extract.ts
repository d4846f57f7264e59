import type { Command } from 'commander';
import type { ExtractOptions } from '../../launcher/tools/extract.ts';
import { printReport } from './print.ts';

export function addExtract(program: Command): void {
  program
    .command('extract')
    .description('write the ordinary project that an archive holds')
    .argument('<archive>')
    .option('--destination <dir>', 'where to (default: a folder named after the archive)')
    .option('--layers', 'write a folder for each layer')
    .option('--launcher', 'add the launcher, even where plain node would do')
    .option('--force', 'write into a destination that is not empty')
    .option('--json', 'print the result as JSON')
    .action(async (archive: string, options: ExtractOptions & { json?: boolean }) => {
      const { extract } = await import('../inspect/extract.ts');
      const { describeExtraction } = await import('../../launcher/tools/extract.ts');
      printReport(await extract(archive, options), options, (result) => describeExtraction(result, options.layers));
    });
}
