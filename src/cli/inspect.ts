import type { Command } from 'commander';
import { someOf } from '../../launcher/base/text.ts';
import type { InspectResult } from '../inspect/inspect.ts';
import { count, formatSize, label, printReport, table } from './print.ts';

function describe({ archive, size, signed, manifest, application, packages, unpack }: InspectResult): string[] {
  const rows = packages
    .toSorted((a, b) => b.size - a.size)
    .map((each) => [label(each), formatSize(each.size), count(each.files, 'file'), each.path]);
  return [
    `${archive}: ${formatSize(size)}${signed ? ', signed' : ''}`,
    ...Object.entries(manifest).map(([name, value]) => `  ${name}: ${value}`),
    '',
    `Application: ${count(application.files, 'file')}, ${formatSize(application.unpackedSize)} before compression`,
    ...(unpack.length > 0 ? [`Unpacked at start: ${someOf(unpack)}`] : []),
    `${count(packages.length, 'package')}${packages.length > 0 ? ', largest first:' : ''}`,
    ...table(rows),
  ];
}

export function addInspect(program: Command): void {
  program
    .command('inspect')
    .description('show the manifest, and the packages with their sizes')
    .argument('<archive>')
    .option('--json', 'print the result as JSON')
    .action(async (archive: string, options: { json?: boolean }) => {
      const { inspect } = await import('../inspect/inspect.ts');
      printReport(await inspect(archive), options, describe);
    });
}
