// Reads the commands with which npm, pnpm, Yarn and Bun run a script or a package's program. The build and the
// stand-in for them must agree.
import path from 'node:path';
import { fs } from '../base/fs.ts';
import { packageJsonIn } from '../base/read-json.ts';

export type Delegation =
  | { kind: 'script'; folders: string[]; name: string; args: string[]; options: Options }
  | { kind: 'program'; folder: string; words: string[] }
  | { kind: 'shell'; folder: string; text: string }
  | { kind: 'install' }
  | { kind: 'other'; reason: string };

/** By long name. */
type Options = Map<string, string[]>;

export const MANAGERS = ['npm', 'npx', 'pnpm', 'pnpx', 'yarn', 'bun', 'bunx'];

const SHORT: Record<string, string> = { w: 'workspace', F: 'workspace', filter: 'workspace', ws: 'workspaces', C: 'prefix', dir: 'prefix', cwd: 'prefix', c: 'call', p: 'package', s: 'silent', q: 'quiet', y: 'yes', r: 'recursive' }; // prettier-ignore
const VALUED = /^(workspace|prefix|call|package|loglevel|script-shell|cache|registry|userconfig)$/;
const OWN = /^(workspaces?|prefix|loglevel|silent|quiet|yes|no|no-install|if-present|no-hooks)$/;
const MAX_MEMBER_DEPTH = 4;

type Json = { name?: string; scripts?: Record<string, unknown>; workspaces?: string[] | { packages?: string[] } };

export const manifestIn = packageJsonIn<Json>;

function nearest(folder: string, fits: (folder: string) => unknown): string | undefined {
  return fits(folder) ? folder : folder === path.dirname(folder) ? undefined : nearest(path.dirname(folder), fits);
}

export const packageAround = (folder: string): string => nearest(folder, manifestIn) ?? folder;

/** npm runs server.js where there is no start script. */
export function scriptIn(folder: string, name: string): string | undefined {
  const text = manifestIn(folder)?.scripts?.[name];
  if (typeof text === 'string') return text;
  return name === 'start' && fs.existsSync(path.join(folder, 'server.js')) ? 'node server.js' : undefined;
}

/** `--no-hooks` is how the build writes `node --run`. Unlike npm's own option, scripts do not inherit it. */
export const runsHooks = (options: Options): boolean => !options.has('ignore-scripts') && !options.has('no-hooks');

/** The options that npm hands to a script, as variables. */
export const configOf = (options: Options): [string, string][] =>
  [...options].flatMap(([name, [value]]): [string, string][] =>
    OWN.test(name) ? [] : [[`npm_config_${name.replaceAll('-', '_')}`, value]],
  );

function packagesBelow(folder: string, depth: number): string[] {
  return fs
    .readdirSync(folder, { withFileTypes: true })
    .filter((entry) => entry.isDirectory() && !/^(node_modules$|\.)/.test(entry.name))
    .map(({ name }) => path.join(folder, name))
    .flatMap((below) => [...(manifestIn(below) ? [below] : []), ...(depth > 1 ? packagesBelow(below, depth - 1) : [])]);
}

/** In the order in which the workspace lists them. */
export function membersAround(from: string): { root: string; members: string[] } {
  const isRoot = (folder: string): unknown =>
    manifestIn(folder)?.workspaces ?? fs.existsSync(path.join(folder, 'pnpm-workspace.yaml'));
  const root = nearest(from, isRoot);
  if (!root) return { root: from, members: [] };
  const listed = manifestIn(root)?.workspaces;
  const all = packagesBelow(root, MAX_MEMBER_DEPTH);
  const members = ((Array.isArray(listed) ? listed : listed?.packages) ?? ['**']).flatMap((glob) => {
    const source = path.posix
      .normalize(`${glob}/`)
      .replace(/\*\*|[^\w/-]/g, (part) => ({ '**': '.*', '*': '[^/]*' })[part] ?? `\\${part}`);
    return all.filter((folder) =>
      new RegExp(`^${source}$`).test(`${path.relative(root, folder).replaceAll('\\', '/')}/`),
    );
  });
  return { root, members: [...new Set(members)] };
}

function foldersOf(from: string, options: Options): string[] {
  const base = path.resolve(from, ...(options.get('prefix') ?? []));
  if (!options.has('workspace') && !options.has('workspaces')) return [base];
  const { members } = membersAround(base);
  const select = (selector: string): string[] => {
    const byPath = path.resolve(base, selector.replace(/^\{(.*)\}$/, '$1'));
    const named = (fits: (name: string) => boolean) => members.filter((each) => fits(manifestIn(each)?.name ?? ''));
    const inFolder = members.filter((each) => each === byPath || path.dirname(each) === byPath);
    // pnpm lets a scope be left out.
    const ways = [named((name) => name === selector), inFolder, named((name) => name.endsWith(`/${selector}`))];
    return ways.find((found) => found.length > 0) ?? [];
  };
  return options.get('workspace')?.flatMap(select) ?? members;
}

function takeOptions(manager: string, words: string[], options: Options): void {
  while (/^-./.test(words[0] ?? '') && words[0] !== '--') {
    const [written, joined] = words.shift()!.replace(/^--?/, '').split(/=(.*)/s);
    // To pnpm, -w is the workspace's root, and takes no value.
    const name = manager === 'pnpm' && written === 'w' ? 'workspace-root' : (SHORT[written] ?? written);
    options.set(name, [...(options.get(name) ?? []), joined ?? (VALUED.test(name) ? (words.shift() ?? '') : 'true')]);
  }
}

/** `given` follow the command's name. `from` is the working directory. */
export function readDelegation(manager: string, given: string[], from: string): Delegation {
  const [options, rest, words]: [Options, string[], string[]] = [new Map(), [...given], []];
  takeOptions(manager, rest, options);
  // npm takes its options from anywhere before "--".
  for (; manager === 'npm' && rest.length > 0 && rest[0] !== '--'; takeOptions(manager, rest, options)) {
    words.push(rest.shift()!);
  }
  words.push(...rest.slice(manager === 'npm' ? 1 : 0));
  if (manager === 'yarn' && words[0] === 'workspace') options.set('workspace', words.splice(0, 2).slice(1));

  const isBare = words.length === 0 && manager === 'yarn' && !options.has('v') && !options.has('version');
  const verb = manager.endsWith('x') ? 'exec' : isBare ? 'install' : (words[0] ?? '');
  if (/^(install|i|ci|prune|rebuild)$/.test(verb)) return { kind: 'install' };
  const isExplicit = /^(run|run-script|exec|x|dlx)$/.test(verb);
  if (isExplicit && !manager.endsWith('x')) words.shift();
  if (manager !== 'npm') takeOptions(manager, words, options);
  if (words[0] === '--') words.shift();
  const folders = foldersOf(from, options);
  const [[name, ...args], [folder], [text] = []] = [words, folders, options.get('call')];
  if (!folder) return { kind: 'other', reason: `no workspace is named ${options.get('workspace') ?? 'at all'}` };
  if (text) return { kind: 'shell', folder, text };
  const isKnown = manager !== 'npm' || isExplicit || /^(start|stop|test)$/.test(verb);
  if (!name || !isKnown || options.has('recursive') || options.has('parallel') || verb === 'workspaces') {
    return { kind: 'other', reason: `only ${manager} itself can do that` };
  }
  const program: Delegation = { kind: 'program', folder, words: [name.replace(/(?<=.)@[^/]*$/, ''), ...args] };
  if (isExplicit && !verb.startsWith('run')) return program;
  if (manager !== 'npm' && scriptIn(packageAround(folder), name) === undefined && !options.has('if-present')) {
    return manager === 'bun'
      ? { kind: 'other', reason: `it has Bun run ${name}, and an archive runs on Node` }
      : program;
  }
  const own = args.slice(manager !== 'npm' && args[0] === '--' ? 1 : 0);
  return { kind: 'script', folders: folders.map(packageAround), name, args: own, options };
}
