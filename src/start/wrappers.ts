// Programs that only restart or compile another, which an archive has no need of. Each is read as the command that it
// would run. With any option or setting that is not known here, the real one runs instead.
import fs from 'node:fs';
import path from 'node:path';
import { getTsconfig } from 'get-tsconfig';
import { parse } from 'jsonc-parser';
import { isFile } from '../../launcher/base/fs.ts';
import { decodeText } from '../../launcher/base/text.ts';
import { listFolder } from '../common/files.ts';
import { isRecord, readPackageJsonIn } from '../common/package-json.ts';
import { resolveModule } from './start-module.ts';
import { headOf, isIn, isText, joinWords, type Option, splitWord, takeOptions, valuesOf, type Word } from './words.ts';

export interface TypeScriptUse {
  tsconfig: string | undefined;
  /** Set where ts-node runs the project. `compilerOptions` is JSON. */
  tsNode?: { compilerOptions: string | undefined };
}

export interface Unwrapped {
  /** The command in its place, if one can be told. */
  words?: Word[];
  /** The first thing that is not known. */
  unknown?: string;
  typescript?: TypeScriptUse;
  /** What the real one runs besides: commands, and packages. */
  runs?: string[];
  needs?: string[];
}

type Wrapper = (words: Word[], folder: string, variables: Map<string, Word>) => Unwrapped;
type Json = Record<string, unknown>;

/** Node's own flags, which these tools hand on. Each has its value joined, or is one of the valued. */
const NODE_VALUED = '-r --require --import --loader --experimental-loader --env-file --env-file-if-exists --conditions';
const NODE_FLAG =
  /^(-r|--(require|import|loader|env-file|conditions|inspect|max[-_]|experimental-|expose[-_]gc|enable-source-maps|no-warnings|trace-).*)$/;
const IS_TYPESCRIPT = /\.([cm]?ts|tsx)$/;

const asFlags = (options: Option[]): Word[] =>
  options.flatMap(([name, value]) =>
    !NODE_FLAG.test(name)
      ? []
      : value === undefined
        ? name
        : name === '-r'
          ? [name, value]
          : [joinWords(`${name}=`, value)],
  );
const unknownIn = (options: Option[], known: string): string | undefined =>
  options.find(([name]) => !isIn(known, name) && !NODE_FLAG.test(name))?.[0];
const unknownKey = (json: Json, known: RegExp): string | undefined => Object.keys(json).find((key) => !known.test(key));
const runnerFor = (file: Word): string => (IS_TYPESCRIPT.test(headOf(file)) ? 'ts-node' : 'node');
const recordOf = (value: unknown): Json => (isRecord(value) ? value : {});
const readJson = (file: string): unknown => (isFile(file) ? parse(decodeText(fs.readFileSync(file))) : undefined);
const setting = (values: unknown): Word[] =>
  isRecord(values) ? ['env', ...Object.entries(values).map(([name, value]) => `${name}=${value}`)] : [];

/** For tools that take their options from anywhere before "--". Those that `isOwn` refuses stay among the words. */
function sortOut(words: Word[], valued: string, isOwn: (name: string) => boolean): [Option[], Word[], Word[]] {
  const [own, rest]: [Option[], Word[]] = [[], []];
  while (words.length > 0 && words[0] !== '--') {
    if (/^-./.test(headOf(words[0])) && isOwn(headOf(words[0]).split('=')[0])) {
      own.push(...takeOptions(words, valued, 1));
    } else rest.push(words.shift()!);
  }
  return [own, rest, words.slice(1)];
}

const NODEMON_VALUED =
  '--config -e --ext -x --exec -w --watch -i --ignore -d --delay -s --signal -P --polling-interval --cwd';
const NODEMON_SWITCHES =
  '-V -q -L -I --verbose --quiet --legacy-watch --no-stdin --exitcrash --spawn --no-colors --no-colours --no-update-notifier';
const NODEMON_KEYS =
  /^(\$schema|watch|ignore(Root)?|ext|verbose|quiet|delay|legacyWatch|restartable|colours|signal|env|exec|script)$/;

const nodemon: Wrapper = (words, folder) => {
  const others = '-C --on-change-only --dump';
  const [own, rest, last] = sortOut(words, NODEMON_VALUED, (name) =>
    isIn(`${NODEMON_VALUED} ${NODEMON_SWITCHES} ${others}`, name),
  );
  const [file = 'nodemon.json'] = valuesOf(own, '--config');
  const { main, nodemonConfig } = readPackageJsonIn(folder) ?? {};
  const config = recordOf(readJson(path.resolve(folder, headOf(file))) ?? nodemonConfig);
  const [exec = isText(config.exec) ? config.exec : undefined] = valuesOf(own, '-x --exec');
  const flags = takeOptions(rest, NODE_VALUED);
  const hasFile = exec !== undefined && splitWord(exec).some((word) => /\.\w+$/.test(headOf(word)));
  const [script = hasFile ? undefined : [config.script, main, 'index.js'].find(isText), ...args] = rest;
  const isPlain =
    exec === undefined
      ? /^[^.]*$|\.[cm]?[jt]sx?$/.test(path.basename(headOf(script)))
      : isText(exec) && /^[\w\s./=:@,-]*$/.test(exec);
  const runner = exec === undefined ? [runnerFor(script!)] : splitWord(exec);
  return {
    words: [...setting(config.env), ...runner, ...asFlags(flags), ...(script ? [script] : []), ...args, ...last],
    unknown:
      own.find(([name]) => isIn(`${others} --cwd`, name))?.[0] ??
      unknownIn(flags, '') ??
      unknownKey(config, NODEMON_KEYS) ??
      (isPlain && isText(file) && (exec === undefined || hasFile || rest.length > 0)
        ? undefined
        : 'the command that it is to run'),
    runs: [exec ?? runner[0], ...Object.values(recordOf(config.execMap))].filter(isText),
  };
};

const PM2_VALUED = '-i --instances -n --name --env --node-args --max-memory-restart --restart-delay --kill-timeout';
const PM2_KEYS =
  /^(name|script|args|node_args|env(_\w+)?|watch|ignore_watch|autorestart|max_memory_restart|restart_delay|kill_timeout|instances)$/;

/** An ecosystem file in JavaScript is code, and so is pm2's to run, at each start. */
const pm2: Wrapper = (words, folder) => {
  const [options, rest, last] = sortOut(words, PM2_VALUED, () => true);
  const [target, ...more] = rest[0] === 'start' ? rest.slice(1) : rest;
  if (!isText(target) || more.length > 0 || /\.(config\.[cm]?js|ya?ml)$/.test(target)) {
    return { unknown: headOf(target) };
  }
  const config = target.endsWith('.json') ? readJson(path.resolve(folder, target)) : { script: target };
  const [app, ...otherApps] = [recordOf(config).apps ?? config].flat().map(recordOf);
  if (!resolveModule(folder, app?.script) || otherApps.length > 0) return { unknown: target };
  const wordsIn = (value: unknown): Word[] =>
    Array.isArray(value) ? value.map(String) : isText(value) ? splitWord(value) : [];
  const [[stage], [instances = app.instances ?? 1]] = [valuesOf(options, '--env'), valuesOf(options, '-i --instances')];
  const flags = [...wordsIn(app.node_args), ...valuesOf(options, '--node-args').flatMap(splitWord)];
  const variables = setting((app.env ?? stage) && { ...recordOf(app.env), ...recordOf(app[`env_${stage}`]) });
  return {
    words: [
      ...variables,
      runnerFor(app.script as string),
      ...flags,
      app.script as string,
      ...wordsIn(app.args),
      ...last,
    ],
    unknown:
      unknownIn(options, `${PM2_VALUED} --watch --no-daemon --no-autorestart`) ??
      unknownKey(app, PM2_KEYS) ??
      (String(instances) === '1' ? undefined : 'instances'),
  };
};

/** Tools that restart a script, and whose own options come before it. */
const restarter =
  (valued: string, switches: string): Wrapper =>
  (words) => {
    const options = takeOptions(words, `${valued} ${NODE_VALUED}`);
    if (words[0] === 'start' || words[0] === '--') words.shift();
    options.push(...takeOptions(words, `${valued} ${NODE_VALUED}`));
    return {
      words: [runnerFor(words[0]), ...asFlags(options), ...words],
      unknown: unknownIn(options, `${valued} ${switches}`),
    };
  };

function hasTwins(folder: string): boolean {
  const entries = listFolder(folder).filter(({ name }) => !/^(node_modules$|\.)/.test(name));
  const isTwin = (name: string): boolean =>
    /\.tsx?$/.test(name) && entries.some((each) => each.name === name.replace(/tsx?$/, 'js'));
  return entries.some((entry) => (entry.isDirectory() ? hasTwins(path.join(folder, entry.name)) : isTwin(entry.name)));
}

const TS_NODE_KEYS =
  /^(transpileOnly|files|compilerOptions|esm|pretty|logError|ignoreDiagnostics|preferTsExts|experimentalSpecifierResolution|require)$/;

/** ts-node goes by the tsconfig that is nearest to `from`, and takes lib.js before lib.ts. */
export function asTsNode(from: string, options: Option[], folder: string, variables: Map<string, Word>): Unwrapped {
  const [chosen = variables.get('TS_NODE_PROJECT')] = valuesOf(options, '-P --project');
  const [given = variables.get('TS_NODE_COMPILER_OPTIONS')] = valuesOf(
    options,
    '-O --compiler-options --compilerOptions',
  );
  const tsconfig = chosen ? path.resolve(folder, headOf(chosen)) : getTsconfig(from)?.path;
  const json = recordOf(tsconfig && readJson(tsconfig));
  const own = recordOf(json['ts-node']);
  const loaded = [own.require ?? []].flat().filter(isText);
  const { devDependencies = {} } = readPackageJsonIn(folder) ?? {};
  const prefersTs = own.preferTsExts ?? options.some(([name]) => name === '--prefer-ts-exts');
  return {
    typescript: { tsconfig, tsNode: { compilerOptions: given && headOf(given) } },
    unknown:
      unknownKey(own, TS_NODE_KEYS) ??
      loaded.find((name) => !name.startsWith('tsconfig-paths/')) ??
      [...variables.keys()].find((name) =>
        /^TS_NODE_(?!PROJECT|COMPILER_OPTIONS|TRANSPILE_ONLY|FILES|BASEURL)/.test(name),
      ) ??
      (![chosen ?? '', given ?? ''].every(isText)
        ? 'its settings'
        : !prefersTs && hasTwins(from)
          ? 'a .js file beside a .ts file of the same name'
          : undefined),
    needs: [
      'typescript',
      '@swc/core',
      'tslib',
      ...[...loaded, json.extends].flat().filter(isText),
      ...Object.keys(devDependencies).filter((name) => name.startsWith('@types/')),
    ],
  };
}

const TS_NODE_VALUED =
  '-P --project -O --compiler-options --compilerOptions -D --ignore-diagnostics --watch --ignore-watch --debounce --interval';
const TS_NODE_SWITCHES =
  '-T --transpile-only --transpileOnly --files --esm --pretty --log-error --prefer-ts-exts --respawn --no-notify --exit-child --clear --poll --rs --quiet';

const tsNode: Wrapper = (words, folder, variables) => {
  const options = takeOptions(words, `${TS_NODE_VALUED} ${NODE_VALUED}`);
  if (words[0] === '--') words.shift();
  const script = resolveModule(folder, words[0]);
  const { unknown, ...use } = asTsNode(script ? path.dirname(script) : folder, options, folder, variables);
  return {
    ...use,
    words: ['node', ...asFlags(options), ...words],
    unknown: unknownIn(options, `${TS_NODE_VALUED} ${TS_NODE_SWITCHES}`) ?? unknown,
  };
};

/** tsx takes Node's flags, and a few of its own. */
const tsx: Wrapper = (words, folder, variables) => {
  const own = '--tsconfig --include --exclude --ignore';
  const options = takeOptions(words, `${own} ${NODE_VALUED}`);
  if (words[0] === 'watch') options.push(...takeOptions((words = words.slice(1)), `${own} ${NODE_VALUED}`));
  const [tsconfig = variables.get('TSX_TSCONFIG_PATH')] = valuesOf(options, '--tsconfig');
  return {
    words: ['node', ...asFlags(options), ...words],
    unknown:
      unknownIn(options, `${own} --no-cache --clear-screen`) ?? (isText(tsconfig ?? '') ? undefined : '--tsconfig'),
    typescript: { tsconfig: tsconfig && path.resolve(folder, headOf(tsconfig)) },
  };
};

const all = (names: string, wrapper: Wrapper): [string, Wrapper][] => names.split(' ').map((name) => [name, wrapper]);

export const WRAPPERS = new Map<string, Wrapper>([
  ['nodemon', nodemon],
  ...all('pm2 pm2-runtime pm2-dev', pm2),
  [
    'forever',
    restarter(
      '-m -l -o -e -p --uid --id --minUptime --spinSleepTime --pidFile --watchDirectory --watchIgnore',
      '-a -w -f -v -s --append --watch',
    ),
  ],
  [
    'supervisor',
    restarter('-w --watch -i --ignore -p --poll-interval -e --extensions -n --no-restart-on', '-q --quiet'),
  ],
  ['node-dev', restarter('--debounce --interval --deps', '--respawn --no-notify --clear --poll')],
  ...all('ts-node ts-node-esm ts-node-transpile-only ts-node-dev tsnd', tsNode),
  ['tsx', tsx],
]);
