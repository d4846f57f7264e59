import type { Command } from 'commander';
import { printReport } from './print.ts';

export function addHome(program: Command): void {
  program
    .command('home')
    .description("show an archive's home, and the files there that win, are overruled, removed or set aside")
    .argument('<archive>')
    .option('--prune', 'delete what was set aside')
    .option('--json', 'print the result as JSON')
    .action(async (archive: string, options: { json?: boolean; prune?: boolean }) => {
      const { home } = await import('../inspect/home.ts');
      const { describeHome } = await import('../../launcher/tools/home.ts');
      printReport(await home(archive, options), options, describeHome);
    });
}
