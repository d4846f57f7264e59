import { BootPackError } from '../../../launcher/errors.ts';
import type { Preload } from '../../../launcher/format/manifest.ts';
import { splitWords } from '../../../launcher/start/words.ts';

const SHORT: Record<string, string> = { '-r': '--require', '-C': '--conditions', '--loader': '--experimental-loader' };
/** Flags whose value may follow after a space. V8's own flags always need "=". */
const TAKES_VALUE =
  /^--(require|import|experimental-loader|conditions|env-file(-if-exists)?|title|disable-warning|disable-proto|unhandled-rejections|dns-result-order|watch-path|max-http-header-size|icu-data-dir|openssl-config|redirect-warnings|report-[a-z]*(dir|directory|filename|signal)|diagnostic-dir|heapsnapshot-[a-z-]+|tls-cipher-list|inspect-port|allow-fs-[a-z]+|tsconfig|localstorage-file|experimental-default-type|max-old-space-size|max-semi-space-size|stack-size|stack-trace-limit)$/;
const CARRIED_OUT_BY_LAUNCHER = [
  '--import',
  '--require',
  '--env-file',
  '--env-file-if-exists',
  '--experimental-loader',
];
/** The build compiles TypeScript, and an archive never changes, so these have nothing left to do. */
const NEEDLESS =
  /^--(watch|tsconfig=|(import|require|experimental-loader)=(tsx|ts-node)(\/|$)|experimental-(strip|transform)-types)/;
const RUNS_SOMETHING_ELSE = /^(-[ecpivh]|--(eval|print|check|interactive|version|help|test|run|input-type)?)(=|$)/;

/** Takes the flags off the front of a command's words, each as one word in its long form. */
function takeFlags(words: string[]): string[] {
  const flags: string[] = [];
  while (words[0]?.startsWith('-')) {
    const [, written, value] = /^([^=\s]*)(?:[=\s](.*))?$/s.exec(words.shift()!)!;
    const name = SHORT[written] ?? written;
    const given = value ?? (TAKES_VALUE.test(name) ? words.shift() : undefined);
    flags.push(given === undefined ? name : `${name}=${given}`);
  }
  return flags;
}

export interface StartScript {
  file: string;
  flags: string[];
  args: string[];
  variables: string[];
  usesTsx: boolean;
}

/** Understands `[NAME=value] node [flags] FILE [args]`, and the same with tsx or ts-node. */
export function parseStartScript(script: unknown): StartScript | undefined {
  if (typeof script !== 'string' || /[;&|<>`]/.test(script.replace(/"[^"]*"|'[^']*'/g, ''))) return undefined;
  const words = splitWords(script);
  const variables: string[] = [];
  while (/^(\w+=|(cross-env|env|exec|npx)$)/.test(words[0])) {
    variables.push(...words.splice(0, 1).filter((word) => word.includes('=')));
  }
  const command = words.shift();
  if (command !== 'node' && command !== 'tsx' && command !== 'ts-node') return undefined;
  if (command === 'tsx' && words[0] === 'watch') words.shift();
  const fromVariable = takeFlags(
    splitWords(variables.find((word) => word.startsWith('NODE_OPTIONS='))?.slice('NODE_OPTIONS='.length) ?? ''),
  );
  const written = takeFlags(words).filter((flag) => flag !== '--');
  // ts-node's flags are its own, not Node's.
  const flags = [...fromVariable, ...(command === 'ts-node' ? [] : written)];
  const [file, ...args] = words;
  if (!file || flags.some((flag) => RUNS_SOMETHING_ELSE.test(flag))) return undefined;
  const usesTsx = command !== 'node' || flags.some((flag) => /=(tsx|ts-node)(\/|$)/.test(flag));
  return { file, flags, args, variables: variables.filter((word) => !word.startsWith('NODE_OPTIONS=')), usesTsx };
}

export function parseNodeOptions(setting: string[]): string[] {
  const words = [...setting];
  const flags = takeFlags(words);
  const wrong = words[0] ?? flags.find((flag) => RUNS_SOMETHING_ELSE.test(flag));
  if (wrong === undefined) return flags;
  const remedy = 'Give only flags that change how the app runs, each with its value as --flag=value.';
  throw new BootPackError('BOOTPACK_BAD_SETTING', `bootpack.nodeOptions cannot hold "${wrong}"`, remedy);
}

/** Separates the flags that go on Node's command line from those that name files of the project. */
export function sortFlags(flags: string[]): { nodeOptions: string[]; preload: Preload[] } {
  const sorted = { nodeOptions: [] as string[], preload: [] as Preload[] };
  for (const flag of new Set(flags.filter((each) => !NEEDLESS.test(each)))) {
    const [name, value] = flag.split(/=(.*)/s);
    if (CARRIED_OUT_BY_LAUNCHER.includes(name) && value) sorted.preload.push([name as Preload[0], value]);
    else sorted.nodeOptions.push(flag);
  }
  return sorted;
}
