import type { Command } from 'commander';
import { printWarnings } from './print.ts';

export function addRun(program: Command): void {
  program
    .command('run')
    .description('start a project in place, with the Start-Module, settings and plugins that its archive would have')
    .usage('[project] [-- args]')
    .argument('[words...]')
    .option('--script <name>', 'the script of package.json that starts the app')
    .action(async (words: string[], { script }: { script?: string }, command: Command) => {
      // Commander drops the "--", and with it what tells the project from the app's first argument.
      const separator = process.argv.indexOf('--');
      const args = separator < 0 ? [] : process.argv.slice(separator + 1);
      const own = words.slice(0, words.length - args.length);
      if (own.length > 1) command.error('error: put "--" before the arguments of the app');
      const { commandToRun } = await import('../tasks/run.ts');
      const { supervise } = await import('../../launcher/supervisor/supervise.ts');
      const node = await commandToRun(own[0] ?? '.', args, script);
      printWarnings(node.warnings);
      supervise(process.execPath, node.args, { env: node.env });
    });
}
