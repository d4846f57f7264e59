import type { Command } from 'commander';
import type { VerifyResult } from '../inspect/verify.ts';
import { count, printReport } from './print.ts';

const SIGNATURES: Record<VerifyResult['signature'], string> = {
  valid: 'The signature is valid for the given key.',
  'not checked': 'It is signed. Give --key PUBLIC.pem to check by whom.',
  none: 'It is not signed, so this shows no more than that it is undamaged.',
};

export function addVerify(program: Command): void {
  program
    .command('verify')
    .description('check every byte against SHA-256 digests, and the signature')
    .argument('<archive>')
    .option('--key <public.pem>', 'require a signature by this Ed25519 key')
    .option('--json', 'print the result as JSON')
    .action(async (file: string, options: { key?: string; json?: boolean }) => {
      const { verify } = await import('../inspect/verify.ts');
      printReport(await verify(file, options), options, ({ archive, files, packages, signature }) => [
        `${archive} is intact: ${count(files, 'file')}, ${count(packages, 'package')}.`,
        SIGNATURES[signature],
      ]);
    });
}
