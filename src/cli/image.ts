import { type Command, Option } from 'commander';
import { someOf } from '../../launcher/base/text.ts';
import type { ImageOptions, ImageResult } from '../image/image.ts';
import { collect, collectList, trialLines } from './build.ts';
import { exitCleanlyOnSignals } from './interrupts.ts';
import { count, formatSize, printReport, printWarnings, shortPath, table, withProgress } from './print.ts';

function describe(result: ImageResult): string[] {
  const { references, digest, platforms, layers, output, pushed, secrets, notes } = result;
  return [
    `Built ${references.join(', ')} for ${platforms.join(', ')}`,
    `  ${digest}`,
    ...table(layers.map(({ name, size }) => [name, formatSize(size)])),
    ...(secrets.length > 0 ? [`  Left out (secret): ${someOf(secrets, 20)}`] : []),
    ...trialLines(result),
    ...notes.map((note) => `  ${note}`),
    ...(output ? [`Wrote ${shortPath(output)}, which "docker load --input" takes.`] : []),
    ...(pushed ? [`Pushed ${count(pushed.sent, 'blob')}; the registry had ${pushed.reused} already.`] : []),
  ];
}

export function addImage(program: Command): void {
  program
    .command('image')
    .description('make a container image, without Docker')
    .argument('[project]', 'a folder, an "npm pack" tarball, or npm:NAME@VERSION', '.')
    .option('--base <ref>', 'a registry reference, or oci:DIR[:TAG]')
    .option('--tag <ref>', 'the name of the image; repeatable', collect)
    .option('-o, --output <file.tar>', 'write an OCI layout that "docker load" also takes')
    .option('--push', 'push to the registry that the tag names')
    .addOption(new Option('--format <format>', 'media types (default: oci, unless refused)').choices(['oci', 'docker']))
    .option('--registry-ca <file>', "trust a private authority's certificate; repeatable", collect)
    .option(
      '--insecure-registry <host>',
      'allow plain HTTP, or any certificate, for HOST[:PORT]; repeatable',
      collectList,
    )
    .option('--platform <list>', 'such as linux-x64,linux-arm64', collectList)
    .option('--start-module <file>', 'the module that the image starts')
    .option('--script <name>', 'the script of package.json that starts the app')
    .option('--slim', 'leave source maps, types, docs and tests out of dependencies')
    .option('--train', 'run the app once, and ship what its start-up learns in a layer')
    .option('--no-train', 'override the train setting')
    .option('--check', 'start the app once, and fail if it does not start or misses something')
    .option('--no-check', 'override the check setting')
    .option('--standalone', 'include the running Node, for a base that has none')
    .option('--no-standalone', 'override the standalone and runtime settings')
    .option('--runtime <node@range|file>', 'include that Node')
    .option('--json', 'print the result as JSON')
    .action(
      async (project: string, { platform, ...options }: ImageOptions & { platform?: string[]; json?: boolean }) => {
        exitCleanlyOnSignals();
        const { image } = await import('../image/image.ts');
        const result = await withProgress((onProgress) =>
          image({ ...options, project, platforms: platform, onProgress }),
        );
        printWarnings(result.warnings);
        printReport(result, options, describe);
      },
    );
}
