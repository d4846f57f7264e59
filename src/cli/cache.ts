import path from 'node:path';
import type { Command } from 'commander';
import type { CacheEntry } from '../tasks/cache.ts';
import { count, formatSize, printReport, printWarnings, table } from './print.ts';

const total = (entries: CacheEntry[]): string =>
  `${count(entries.length, 'folder')}, ${formatSize(entries.reduce((sum, { bytes }) => sum + bytes, 0))}`;

const rows = (entries: CacheEntry[], cache: string): string[] =>
  table(
    entries.map(({ folder, bytes, lastUsed, inUse }) => [
      path.dirname(folder) === cache ? path.basename(folder) : folder,
      formatSize(bytes),
      `used ${lastUsed.toISOString().slice(0, 10)}`,
      inUse ? 'in use' : '',
    ]),
  );

function warnOf(complaint: string | undefined): void {
  if (complaint) printWarnings([{ code: 'BOOTPACK_CACHE_IGNORED', message: complaint, remedy: undefined }]);
}

export function addCache(program: Command): void {
  const cache = program.command('cache').description('list or clean the cache of unpacked files');
  cache
    .command('list')
    .description('show what the cache holds')
    .option('--json', 'print the result as JSON')
    .action(async (options: { json?: boolean }) => {
      const listing = (await import('../tasks/cache.ts')).listCache();
      warnOf(listing.complaint);
      printReport(listing, options, ({ folder, entries }) => [
        `${folder}: ${total(entries)}`,
        ...rows(entries, folder),
      ]);
    });
  cache
    .command('clean')
    .description('remove what boot-pack wrote and no running app uses')
    .option('--json', 'print the result as JSON')
    .action(async (options: { json?: boolean }) => {
      const result = (await import('../tasks/cache.ts')).cleanCache();
      warnOf(result.complaint);
      printReport(result, options, ({ folder, removed, kept }) => [
        `Removed from ${folder}: ${total(removed)}`,
        ...(kept.length > 0 ? [`Kept: ${total(kept)}`, ...rows(kept, folder)] : []),
      ]);
    });
}
