// Programs that only start another, in ways that an archive has no need of. Each is read as the command that it would run.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { messageOf } from '../../launcher/base/errors.ts';
import type { Assignment, Word } from '../../launcher/format/script.ts';
import { isRecord, readPackageJsonIn } from '../common/package-json.ts';
import { splitWord } from './shell.ts';
import {
  asAssignment,
  headOf,
  isText,
  joinWords,
  NotUnderstood,
  type Option,
  takeOptions,
  textOf,
  valuesOf,
} from './words.ts';

export interface TypeScriptUse {
  tsconfig: string | undefined;
  /** Set where ts-node runs the project. `compilerOptions` is JSON. */
  tsNode?: { compilerOptions: string | undefined };
}

export interface Unwrapped {
  words: Word[];
  /** Variables that the command's own words can use. */
  exported?: Assignment[];
  /** Node flags for it. */
  flags?: Word[];
  folder?: string;
  typescript?: TypeScriptUse;
  note?: string;
}

type Wrapper = (words: Word[], folder: string) => Unwrapped;

const asFlags = (options: Option[]): Word[] =>
  options.map(([name, value]) => (value === undefined ? name : joinWords(`${name}=`, value)));
const withoutSeparator = (words: Word[]): Word[] => words.toSpliced(words.indexOf('--'), words.includes('--') ? 1 : 0);
const runnerFor = (file: Word): string => (/\.([cm]?ts|tsx)$/.test(headOf(file)) ? 'ts-node' : 'node');
const assignmentsOf = (values: unknown): Assignment[] =>
  Object.entries(isRecord(values) ? values : {}).map(([name, value]) => [name, String(value)]);

/** Node's own flags, which restarting tools hand on. Each has its value joined, or is one of these. */
const NODE_VALUED =
  '-r --require --import --loader --experimental-loader --env-file --env-file-if-exists -C --conditions';

const passThrough: Wrapper = (words) => ({ words });

const setVariables: Wrapper = (words) => {
  const exported: Assignment[] = [];
  for (let next; (next = asAssignment(words[0])); words.shift()) exported.push(next);
  if (headOf(words[0]).startsWith('-') && words.shift() !== '--') throw new NotUnderstood('env is given options');
  return { words, exported };
};

/** In these tools the first file wins, and in Node the last. */
const envFiles = (flag: string, files: Word[]): Word[] => files.toReversed().map((file) => joinWords(`${flag}=`, file));

const dotenv: Wrapper = (words) => {
  const cascade = words.indexOf('-c');
  if (cascade >= 0 && (words[cascade + 1] === '--' || headOf(words[cascade + 1]).startsWith('-'))) {
    words.splice(cascade + 1, 0, '');
  }
  const options = takeOptions(words, '-e -v -c');
  const [stage] = valuesOf(options, '-c');
  const given = valuesOf(options, '-e');
  const suffixes =
    stage === undefined
      ? ['']
      : [...(stage ? [joinWords('.', stage, '.local')] : []), '.local', ...(stage ? [joinWords('.', stage)] : []), ''];
  const files = (given.length > 0 ? given : ['.env']).flatMap((file) =>
    suffixes.map((suffix) => joinWords(file, suffix)),
  );
  const has = (pattern: RegExp): boolean => options.some(([name]) => pattern.test(name));
  return {
    words: words[0] === '--' ? words.slice(1) : words,
    exported: valuesOf(options, '-v').flatMap((word) => [asAssignment(word)].filter((each) => each !== undefined)),
    flags: envFiles(
      has(/^--no-expand$/) || !files.every(isText) ? '--env-file-if-exists' : '--env-file-expanded',
      files,
    ),
    note: has(/^(-o|--override)$/)
      ? 'The real environment wins over the files of dotenv, whatever --override says.'
      : undefined,
  };
};

const envCmd: Wrapper = (words) => {
  const options = takeOptions(words, '-f --file -e --environments -r --rc-file');
  const [file = '.env'] = valuesOf(options, '-f --file');
  if (valuesOf(options, '-e --environments').length > 0 || /\.(json|[cm]?js)$/.test(headOf(file))) {
    throw new NotUnderstood('env-cmd is given something else than an environment file');
  }
  return { words: words[0] === '--' ? words.slice(1) : words, flags: envFiles('--env-file', [file]) };
};

const NODEMON_VALUED =
  '--config -e --ext -x --exec -w --watch -i --ignore -d --delay -s --signal -P --polling-interval --cwd';
const NODEMON_SWITCH =
  /^(-[VqLIC]|--(verbose|quiet|legacy-watch|no-stdin|on-change-only|exitcrash|spawn|no-colou?rs|no-update-notifier))$/;

function nodemonConfig(folder: string, chosen: Word | undefined): Record<string, unknown> {
  const file = path.resolve(folder, textOf(chosen ?? 'nodemon.json', "nodemon's settings"));
  const config = fs.existsSync(file) ? loadSettings(file) : readPackageJsonIn(folder)?.nodemonConfig;
  return isRecord(config) ? config : {};
}

function loadSettings(file: string): unknown {
  try {
    const loaded = createRequire(file)(file);
    return loaded?.default ?? loaded;
  } catch (error) {
    throw new NotUnderstood(`${path.basename(file)} cannot be read: ${messageOf(error).split('\n')[0]}`);
  }
}

/** nodemon takes its own options from anywhere before "--". */
const nodemon: Wrapper = (words, from) => {
  const isOwn = ([name]: Option): boolean => NODEMON_VALUED.split(' ').includes(name) || NODEMON_SWITCH.test(name);
  const [own, rest]: [Option[], Word[]] = [[], []];
  while (words.length > 0 && words[0] !== '--') {
    const name = headOf(words[0]).split('=')[0];
    const count = NODEMON_VALUED.split(' ').includes(headOf(words[0])) ? 2 : 1;
    if (isOwn([name, undefined])) own.push(...takeOptions(words.splice(0, count), NODEMON_VALUED));
    else rest.push(words.shift()!);
  }
  rest.push(...words.slice(1));
  const folder = path.resolve(from, ...valuesOf(own, '--cwd').map((word) => textOf(word, 'its folder')));
  const config = nodemonConfig(folder, valuesOf(own, '--config')[0]);
  const [exec = typeof config.exec === 'string' ? config.exec : undefined] = valuesOf(own, '-x --exec');
  const common = { exported: assignmentsOf(config.env), folder };
  if (/[;&|]/.test(headOf(exec))) throw new NotUnderstood('nodemon is to run several commands');
  if (exec !== undefined && splitWord(exec).length + rest.length > 1) {
    return { ...common, words: [...splitWord(exec), ...rest] };
  }
  const flags = asFlags(takeOptions(rest, NODE_VALUED));
  const { main } = readPackageJsonIn(folder) ?? {};
  if (rest.length === 0) {
    rest.push([config.script, main, 'index.js'].find((name) => typeof name === 'string') as string);
  }
  return { ...common, words: [exec ?? runnerFor(rest[0]), ...flags, ...rest] };
};

const PM2_VALUED =
  '-i --instances -n --name --env --node-args --interpreter --interpreter-args --only --max-memory-restart --restart-delay --cwd --log-date-format --kill-timeout';

const pm2: Wrapper = (words, from) => {
  const [options, rest]: [Option[], Word[]] = [[], []];
  while (words.length > 0 && words[0] !== '--') {
    options.push(...takeOptions(words, PM2_VALUED));
    if (words[0] !== '--') rest.push(...words.splice(0, 1));
  }
  if (/^(start|restart|reload|startOrRestart|startOrReload)$/.test(headOf(rest[0])) && rest.length > 1) rest.shift();
  const target = textOf(rest[0], 'the file to start');
  if (/\.ya?ml$/.test(target)) throw new NotUnderstood(`pm2's settings are in ${target}, which is YAML`);
  let app: Record<string, unknown> = { script: target };
  if (/(\.config\.[cm]?js|\.json)$/.test(target)) {
    const config = loadSettings(path.resolve(from, target));
    const [only] = valuesOf(options, '--only');
    const apps = [isRecord(config) ? (config.apps ?? config) : config]
      .flat()
      .filter(isRecord)
      .filter(({ name }) => !only || name === only);
    if (apps.length !== 1 || typeof apps[0].script !== 'string') {
      throw new NotUnderstood(`${target} does not name one app`);
    }
    [app] = apps;
  }
  const wordsIn = (value: unknown): Word[] =>
    Array.isArray(value) ? value.map(String) : typeof value === 'string' ? splitWord(value) : [];
  const [stage] = valuesOf(options, '--env');
  const flags = [
    ...wordsIn(app.node_args ?? app.interpreter_args),
    ...valuesOf(options, '--node-args --interpreter-args').flatMap(splitWord),
  ];
  const [script, ...inline] = splitWord(app.script as string);
  const [instances = app.instances ?? 1] = valuesOf(options, '-i --instances');
  const folder = path.resolve(from, String(app.cwd ?? '.'));
  const isFile = /[/.]/.test(headOf(script)) || fs.existsSync(path.join(folder, `${script}.js`));
  return {
    words: [
      ...(isFile ? [runnerFor(script), ...flags] : []),
      script,
      ...inline,
      ...wordsIn(app.args),
      ...words.slice(1),
    ],
    exported: assignmentsOf({ ...(app.env as object), ...(app[`env_${stage}`] as object) }),
    folder,
    note:
      String(instances) === '1'
        ? undefined
        : 'pm2 would start several processes, and the archive starts one. For more, have pm2 start the archive.',
  };
};

/** Tools that restart a script, and whose own options come before it. */
const restarter =
  (valued: string): Wrapper =>
  (words) => {
    const options = takeOptions(words, `${valued} ${NODE_VALUED}`);
    if (words[0] === 'start' || words[0] === '--') words.shift();
    options.push(...takeOptions(words, `${valued} ${NODE_VALUED}`));
    const flags = asFlags(
      options.filter(([name]) => NODE_VALUED.split(' ').includes(name) && !valued.split(' ').includes(name)),
    );
    return { words: [runnerFor(words[0]), ...flags, ...words] };
  };

const TS_NODE_VALUED =
  '-P --project -C --compiler -O --compiler-options --compilerOptions -I --ignore -D --ignore-diagnostics --ignoreDiagnostics --cwd --dir --scope-dir --scopeDir --transpiler --experimental-specifier-resolution --watch --ignore-watch --debounce --interval --cache-directory';

/** ts-node's flags are its own, but for the modules to load first. ts-node-dev hands Node's on. */
const tsNode: Wrapper = (words) => {
  const options = takeOptions(words, `${TS_NODE_VALUED} ${NODE_VALUED}`);
  if (options.some(([name]) => /^(-[epi]|--(eval|print|interactive))$/.test(name))) {
    throw new NotUnderstood('ts-node is given no file');
  }
  const [tsconfig] = valuesOf(options, '-P --project');
  const [compilerOptions] = valuesOf(options, '-O --compiler-options --compilerOptions');
  const isNodes = ([name]: Option): boolean =>
    /^(-r|--require|--env-file.*|--import|--inspect.*|--max-.*|--expose-gc|--enable-source-maps)$/.test(name);
  return {
    words: ['node', ...asFlags(options.filter(isNodes)), ...(words[0] === '--' ? withoutSeparator(words) : words)],
    typescript: {
      tsconfig: tsconfig && textOf(tsconfig, 'its tsconfig'),
      tsNode: { compilerOptions: compilerOptions && textOf(compilerOptions, 'its compiler options') },
    },
  };
};

/** tsx takes Node's flags, and a few of its own. */
const tsx: Wrapper = (words) => {
  const own = '--tsconfig --include --exclude --ignore';
  const options = takeOptions(words, `${own} ${NODE_VALUED}`);
  if (words[0] === 'watch') options.push(...takeOptions((words = words.slice(1)), `${own} ${NODE_VALUED}`));
  const [tsconfig] = valuesOf(options, '--tsconfig');
  const flags = asFlags(options.filter(([name]) => !`${own} --no-cache --clear-screen`.split(' ').includes(name)));
  return {
    words: ['node', ...flags, ...words],
    typescript: { tsconfig: tsconfig && textOf(tsconfig, 'its tsconfig') },
  };
};

export const WRAPPERS: Record<string, Wrapper> = {
  exec: passThrough,
  nohup: passThrough,
  env: setVariables,
  'cross-env': setVariables,
  dotenv,
  'dotenv-cli': dotenv,
  'env-cmd': envCmd,
  nodemon,
  pm2,
  'pm2-runtime': pm2,
  'pm2-dev': pm2,
  forever: restarter(
    '-m -l -o -e -p -c --uid --id --minUptime --spinSleepTime --pidFile --sourceDir --workingDir --watchDirectory --watchIgnore',
  ),
  supervisor: restarter('-w --watch -i --ignore -p --poll-interval -e --extensions -n --no-restart-on'),
  'node-dev': restarter('--debounce --interval --deps'),
  'ts-node': tsNode,
  'ts-node-esm': tsNode,
  'ts-node-transpile-only': tsNode,
  'ts-node-dev': tsNode,
  tsnd: tsNode,
  tsx,
};
