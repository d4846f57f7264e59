import { Command, CommanderError } from 'commander';
import { BootPackError, codeOf, describeError, printable } from '../../launcher/base/errors.ts';
import type { Warning } from '../common/notices.ts';
import { VERSION } from '../common/own-files.ts';
import { addBuild } from './build.ts';
import { addCache } from './cache.ts';
import { addExtract } from './extract.ts';
import { addHome } from './home.ts';
import { addImage } from './image.ts';
import { addInspect } from './inspect.ts';
import { printWarnings } from './print.ts';
import { addRun } from './run.ts';
import { addVerify } from './verify.ts';
import { addWhich } from './which.ts';

const FAILURE = 1;
const WRONG_USAGE = 2;

function report(error: unknown): void {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : WRONG_USAGE;
    return;
  }
  const isSystemError = error instanceof Error && 'syscall' in error;
  const known = isSystemError ? new BootPackError('BOOTPACK_SYSTEM_ERROR', error.message) : error;
  // Anything else is a fault of boot-pack's own, and its stack is what a bug report needs.
  if (!(known instanceof BootPackError)) throw error;
  if ('output' in known) {
    process.stderr.write(
      String(known.output)
        .replace(/^.*$/gm, printable)
        .replace(/[^\n]$/, '$&\n'),
    );
  }
  if ('warnings' in known) printWarnings(known.warnings as Warning[]);
  process.stderr.write(describeError(known));
  process.exitCode = known.code === 'BOOTPACK_USAGE' ? WRONG_USAGE : FAILURE;
}

// A reader such as `head` may leave before the report ends.
process.stdout.on('error', (error) => (codeOf(error) === 'EPIPE' ? process.exit() : report(error)));

const program = new Command('boot-pack')
  .description('Packs a Node.js project into one file that node runs.')
  .version(VERSION)
  .exitOverride();
for (const add of [addBuild, addRun, addInspect, addWhich, addVerify, addExtract, addImage, addHome, addCache]) {
  add(program);
}
program.parseAsync().catch(report);
