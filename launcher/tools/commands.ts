// BOOTPACK_MODE=tools: the commands that an archive offers with nothing but Node.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { BootPackError, describeError, messageOf, printable } from '../base/errors.ts';
import type { Archive } from '../format/archive.ts';
import { readLayers } from '../format/layers.ts';
import { checkStructure } from './check.ts';
import { describeExtraction, extractArchive, type ExtractOptions } from './extract.ts';
import { describeHome, type HomeOptions, reportHome } from './home.ts';

const HELP = `Usage: BOOTPACK_MODE=tools node ARCHIVE COMMAND

Commands:
  list-layers   the layers, least often changed first
  extract       write an ordinary project that plain node runs
                  --destination DIR   where to; a folder named after the archive by default
                  --layers            a folder for each layer
                  --launcher          add the launcher, even where plain node would do
                  --force             write into a folder that is not empty
  home          the home, and the files there that win, are overruled, removed or set aside
                  --prune             delete what was set aside
  info          the manifest and the packages
  help          this text

Each takes --json.`;

interface Command {
  options?: ParseArgsConfig['options'];
  run(archive: Archive, options: ExtractOptions & HomeOptions): [result: unknown, lines: string[]];
}

const COMMANDS: Record<string, Command> = {
  'list-layers': {
    run(archive) {
      checkStructure(archive);
      const names = [...readLayers(archive).keys()];
      return [names, names];
    },
  },
  extract: {
    options: {
      destination: { type: 'string' },
      layers: { type: 'boolean' },
      launcher: { type: 'boolean' },
      force: { type: 'boolean' },
    },
    run(archive, options) {
      const result = extractArchive(archive, options);
      return [result, describeExtraction(result, options.layers)];
    },
  },
  home: {
    options: { prune: { type: 'boolean' } },
    run(archive, options) {
      const report = reportHome(archive, options);
      return [report, describeHome(report)];
    },
  },
  info: {
    run(archive) {
      checkStructure(archive);
      const packages = archive.index.all().flatMap((record) => {
        return record.kind === 'package' ? [{ path: record.path, entry: record.entry, size: record.size }] : [];
      });
      const lines = Object.entries(archive.attributes).map(([name, value]) => `${name}: ${value}`);
      lines.push('', `${packages.length} packages`, ...packages.map(({ path, entry }) => `  ${path}  ${entry}`));
      return [{ manifest: archive.attributes, packages }, lines];
    },
  },
  help: { run: () => [HELP, HELP.split('\n')] },
};

const wrongUsage = (message: string, remedy = 'Run the "help" command for the list.'): BootPackError =>
  new BootPackError('BOOTPACK_USAGE', message, remedy);

function run(archive: Archive | undefined, [name = 'help', ...args]: string[]): string {
  const mode = process.env.BOOTPACK_MODE;
  if (mode !== 'tools') {
    throw wrongUsage(`BOOTPACK_MODE is "${mode}"`, 'Set it to "tools" or "unpacked", or unset it.');
  }
  if (!archive) {
    throw wrongUsage('the tools work on an archive, and this project is not packed', 'Unset BOOTPACK_MODE.');
  }
  const known = /^(-h|--help)$/.test(name) ? 'help' : name;
  if (!Object.hasOwn(COMMANDS, known)) throw wrongUsage(`there is no command "${name}"`);
  let options: ExtractOptions & HomeOptions & { json?: unknown };
  try {
    options = parseArgs({ args, options: { ...COMMANDS[known].options, json: { type: 'boolean' } } })
      .values as typeof options;
  } catch (error) {
    throw wrongUsage(messageOf(error));
  }
  const [result, lines] = COMMANDS[known].run(archive, options);
  return options.json ? JSON.stringify(result, null, 2) : lines.map(printable).join('\n');
}

export function runTools(archive: Archive | undefined, args: string[]): void {
  try {
    console.log(run(archive, args));
  } catch (error) {
    if (!(error instanceof BootPackError)) throw error;
    process.stderr.write(describeError(error));
    process.exitCode = error.code === 'BOOTPACK_USAGE' ? 2 : 1;
  }
}
