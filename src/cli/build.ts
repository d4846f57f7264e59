import path from 'node:path';
import { type Command, Option } from 'commander';
import { isWindows } from '../../launcher/base/paths.ts';
import { someOf } from '../../launcher/base/text.ts';
import type { BuildOptions, BuildResult } from '../tasks/build.ts';
import type { Trials } from '../tasks/pack.ts';
import { exitCleanlyOnSignals } from './interrupts.ts';
import {
  count,
  formatSize,
  label,
  printReport,
  printWarnings,
  quoteForUser,
  shortPath,
  withProgress,
} from './print.ts';

const LARGE = 20e6;
/** From here on, decoding the file takes Node longer than it takes to start at all. */
const SLOW_TO_DECODE = 3e6;

export const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
export const collectList = (value: string, earlier: string[] = []): string[] => [
  ...earlier,
  ...value.split(',').map((item) => item.trim()),
];

function wayOf({ commands, byShell }: NonNullable<BuildResult['start']>): string {
  if (byShell.length === 0) return 'in process, with no shell';
  const quoted = byShell.map((text) => `"${text}"`).join(', ');
  return byShell.length === commands.length
    ? "by the system's shell"
    : `${quoted} by the system's shell, and the rest without`;
}

function leftOutLines({ leftOut }: BuildResult): string[] {
  const reasons = [...new Set(leftOut.map(({ reason }) => reason))];
  return reasons.map((reason) => {
    const names = leftOut.filter((each) => each.reason === reason).map(({ name }) => name);
    const mayBeMissed = ['secret', 'cache', 'unlisted and ignored by git', 'not in "files"'].includes(reason);
    // Any folder may be one that is served.
    const most = Math.max(20, names.findLastIndex((name) => name.endsWith('/')) + 1);
    const hint = mayBeMissed ? '; name one in bootpack.include to pack it' : '';
    return `  Left out (${reason}): ${someOf(names, mayBeMissed ? most : 4)}${hint}`;
  });
}

function slimLines({ slim }: BuildResult): string[] {
  const share = `${formatSize(slim.saving)} of ${formatSize(slim.of)} before compression`;
  if (slim.isOn) return [`  Left out (slim): ${share}`];
  return slim.saving > Math.max(1e6, slim.of / 5)
    ? [`  --slim would leave out ${share}: source maps, types, docs and tests.`]
    : [];
}

export function trialLines({ training, check }: Trials): string[] {
  const checked = check ? [`  Checked: the app ${check.ending}`] : [];
  if (!training) return checked;
  const { node, ending, files, size } = training;
  return [
    ...checked,
    `  Trained for Node ${node}: the app ${ending}, having loaded ${count(files, 'file')} (${formatSize(size)})`,
  ];
}

/** Three packages, or as many as it takes to account for half of a large archive. */
function largestOf({ packages, size }: BuildResult): string[] {
  const sorted = packages.toSorted((a, b) => b.size - a.size).slice(0, size > LARGE ? 8 : 3);
  const before = (i: number): number => sorted.slice(0, i).reduce((sum, each) => sum + each.size, 0);
  return sorted
    .filter((_each, i) => i < 3 || before(i) < size / 2)
    .map((each) => `${label(each)} (${formatSize(each.size)})`);
}

function asTyped(command: string[]): string {
  const file = shortPath(command.at(-1)!);
  const needsDot = !path.isAbsolute(file) && (command.length === 1 || file.startsWith('-'));
  return [...command.slice(0, -1), needsDot ? `.${path.sep}${file}` : file].map(quoteForUser).join(' ');
}

/** Windows has no direct execution. */
function fasterLines({ command, output, size }: BuildResult): string[] {
  if (command?.length !== 2 || size < SLOW_TO_DECODE || isWindows) return [];
  return [`  "node FILE" reads all ${formatSize(size)} first. It starts faster with: ${asTyped([output])}`];
}

function closingLine({ command, layout, runtime }: BuildResult): string {
  if (!command) return layout === 'plugin' ? "Put it on its host's BOOTPACK_PATH." : 'Unzip it, or upload it as it is.';
  const isForHere = !runtime || runtime.platform.startsWith(`${process.platform}-${process.arch}`);
  return isForHere ? `Run it with: ${asTyped(command)}` : `Copy it to a ${runtime.platform} machine, and run it there.`;
}

function describe(result: BuildResult): string[] {
  const { packages, unpacked, start } = result;
  const isService = result.layout === 'app' && start?.kind !== 'tool';
  const line = (title: string, names: string[]): string[] =>
    names.length > 0 ? [`  ${title}: ${someOf(names, 4)}`] : [];
  return [
    `Built ${shortPath(result.output)}: ${formatSize(result.size)}, ${count(result.files, 'application file')}, ${count(packages.length, 'package')}`,
    ...line('Start-Module', result.startModule && result.layout === 'app' ? [result.startModule] : []),
    ...(start && result.layout === 'app'
      ? [
          `  Starts: ${start.commands.join(', then ')}, because ${start.reason}`,
          `  Runs: ${wayOf(start)}${start.kind === 'both' ? '; as a service in a folder of its own, and as a tool elsewhere' : ''}`,
        ]
      : []),
    ...line('Lambda handler', result.handlers ?? []),
    ...(packages.length > 0 ? [`  Largest: ${largestOf(result).join(', ')}`] : []),
    ...leftOutLines(result),
    ...line('Unpacked at start', unpacked.atStart),
    ...line('Unpacked on first use', unpacked.onFirstUse),
    ...slimLines(result),
    ...trialLines(result),
    ...(isService && !result.check ? ['  --check would start it once, to prove that it runs.'] : []),
    ...line('Node', result.runtime ? [`${result.runtime.version} for ${result.runtime.platform}`] : []),
    ...result.outputs
      .slice(1)
      .map((each) => `  Also built ${shortPath(each.output)}: ${formatSize(each.size)}, for ${each.platform}`),
    ...result.notes.map((note) => `  ${note}`),
    ...fasterLines(result),
    closingLine(result),
  ];
}

export function addBuild(program: Command): void {
  program
    .command('build')
    .description('pack an installed project into one file')
    .argument('[project]', 'a folder, an "npm pack" tarball, or npm:NAME@VERSION', '.')
    .option('-o, --output <file>', 'where to write (default: app.bootpack.zip in the project)')
    .option('--start-module <file>', 'the module that the archive starts')
    .option('--script <name>', 'the script of package.json that starts the app')
    .option('--requires-unpack <glob>', 'packages or paths that must be real files; repeatable', collect)
    .addOption(new Option('--layout <layout>', 'what to build (default: app)').choices(['app', 'plugin', 'plain']))
    .option('--slim', 'leave source maps, types, docs and tests out of dependencies')
    .option('--no-slim', 'override the slim setting')
    .option('--platform <list>', 'add native packages for, say, linux-x64,linux-arm64-musl', collectList)
    .option('--train', 'run the app once, and ship what its start-up learns')
    .option('--no-train', 'override the train setting')
    .option('--check', 'start the app once, and fail if it does not start or misses something')
    .option('--no-check', 'override the check setting')
    .option('--standalone', 'include the running Node, for a machine that has none')
    .option('--no-standalone', 'override the standalone and runtime settings')
    .option('--runtime <node@range|file>', 'include that Node')
    .option('--sign <private.pem>', 'sign with an Ed25519 key')
    .option('--checksums', 'write SHA256SUMS beside the outputs')
    .option('--json', 'print the result as JSON')
    .action(
      async (project: string, { platform, ...options }: BuildOptions & { platform?: string[]; json?: boolean }) => {
        exitCleanlyOnSignals();
        const { build } = await import('../tasks/build.ts');
        const result = await withProgress((onProgress) =>
          build({ ...options, project, platforms: platform, onProgress }),
        );
        printWarnings(result.warnings);
        printReport(result, options, describe);
      },
    );
}
